"""Every search and check behind a recommendation. The outcome is one immutable `Plan`."""

"""Lower bounds on the objective, and the searches that use them to prove an optimum.

`docs/bounds.md` gives the arguments. There are three kinds of proof.

- Over the counts of the paper's model (`proof`, `in_order`). A `tree` of `boxes` is pruned by an
  `enclosure` of the measures, which comes from the chains in `corners` and `cycles`. Those chains
  and single designs (`points`) are solved by the recursion in `truncation`.
- Over continuous rates, for any chain (`spatial`). The problem's `statement` is a set of
  `signomials`. Each of the `choices` of the counts is cut into `rate_boxes`, which are bounded by
  `reflection` and `multipliers` from the `means` at their corners.
- By enumeration, for any exact model, of the designs that their `prices` do not rule out.
"""

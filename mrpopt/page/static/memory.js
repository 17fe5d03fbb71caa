// The user's work, kept in the browser for each model that a server opens with.

const key = (slot) => `mrpopt:${document.body.dataset.key}:${slot}`;

/** What is kept in a slot, as { model, fields }, or null. */
export function recall(slot) {
  try {
    return JSON.parse(localStorage.getItem(key(slot)));
  } catch {
    return null;
  }
}

/** Keep some work in a slot, or with null empty it. False if the browser has no room. */
export function keep(slot, work) {
  try {
    if (work) localStorage.setItem(key(slot), JSON.stringify(work));
    else localStorage.removeItem(key(slot));
    return true;
  } catch {
    return false;
  }
}

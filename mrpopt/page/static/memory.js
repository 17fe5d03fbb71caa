// The user's work, kept in the browser for each model that a server opens with. A tab
// finds its own work again, and a new tab the latest of any.

const key = (slot) => `mrpopt:${document.body.dataset.key}:${slot}`;

/** What is kept in a slot, as { model, fields }, or null. */
export function recall(slot) {
  try {
    return JSON.parse(sessionStorage.getItem(key(slot)) ?? localStorage.getItem(key(slot)));
  } catch {
    return null;
  }
}

/** Keep some work in a slot, or with null empty it. False if the browser has no room. */
export function keep(slot, work) {
  try {
    for (const store of [sessionStorage, localStorage]) store.setItem(key(slot), JSON.stringify(work));
    return true;
  } catch {
    return false;
  }
}

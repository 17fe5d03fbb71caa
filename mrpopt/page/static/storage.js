// The user's recent work, kept in the browser's IndexedDB so that large tables fit.

const MAX_WORKS = 30;
const STORE = "works";

const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

let database = null;

async function transaction(mode) {
  if (!database) {
    const opening = indexedDB.open("mrpopt", 1);
    opening.onupgradeneeded = () => {
      opening.result.createObjectStore(STORE, { keyPath: "id" }).createIndex("savedAt", "savedAt");
    };
    database = resultOf(opening);
  }
  return (await database).transaction(STORE, mode);
}

/** Return all stored work, newest first. If the browser allows no storage, there is none. */
export async function storedWorks() {
  try {
    const works = (await transaction("readonly")).objectStore(STORE);
    return (await resultOf(works.index("savedAt").getAll())).reverse();
  } catch {
    return [];
  }
}

const contentOf = ({ model, fields, scenarios, baseline }) => JSON.stringify([model, fields, scenarios, baseline]);

/** Return an id for new work. An exact copy takes its original's, so that copies never fill the list. */
async function newId(works, work) {
  const content = contentOf(work);
  const original = (await resultOf(works.getAll())).find((other) => contentOf(other) === content);
  return original?.id ?? crypto.randomUUID();
}

/**
 * Store a piece of work, and update its `id` and `savedAt`. Rejects if the browser has no room.
 * If another tab has stored the same work since, this one gets a new id, and both are kept.
 */
export async function storeWork(work) {
  const writing = await transaction("readwrite");
  const works = writing.objectStore(STORE);
  const stored = work.id && (await resultOf(works.get(work.id)));
  if (!stored || stored.savedAt !== work.savedAt) work.id = await newId(works, work);
  work.savedAt = Math.max(Date.now(), (work.savedAt ?? 0) + 1);
  works.put(work);
  const oldestFirst = await resultOf(works.index("savedAt").getAllKeys());
  for (const id of oldestFirst.slice(0, -MAX_WORKS)) works.delete(id);
  await new Promise((resolve, reject) => {
    writing.oncomplete = resolve;
    writing.onabort = () => reject(writing.error);
  });
}

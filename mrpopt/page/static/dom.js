// Small helpers for the document, shared by all the scripts.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
}

export const button = (text, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, text);

/** Show a message in the footer about something that the user did. Empty text removes it. */
export function notify(text, tone = "") {
  Object.assign(byId("notice"), { textContent: text, className: tone });
}

/** Switch between the two views of the page, "plan" and "table". */
export function showView(name) {
  document.body.dataset.view = name;
  for (const tab of document.querySelectorAll("[data-shows]")) {
    tab.ariaPressed = String(tab.dataset.shows === name);
  }
  dispatchEvent(new Event("viewchange"));
}

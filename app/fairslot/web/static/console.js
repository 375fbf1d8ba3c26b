// Keeps an open page up to date. Every action works without this.
"use strict";

const POLL_MILLISECONDS = 1500;
const FIELDS = "input:not([type=hidden]), select, textarea";

function isEdited(field) {
  if (["checkbox", "radio"].includes(field.type)) return field.checked !== field.defaultChecked;
  if (field.type !== "select-one") return field.value !== field.defaultValue;
  return field.selectedIndex !== Math.max([...field.options].findIndex((option) => option.defaultSelected), 0);
}

// Whether an element holds something that the user has typed or must still see.
function isInUse(element) {
  const all = (selector) => [element, ...element.querySelectorAll(selector)].filter((each) => each.matches(selector));
  return all("[data-keep]").length > 0 || all(FIELDS).some(isEdited);
}

// What makes a node the same one in a fresh page, wherever it has moved to.
function keyOf(node) {
  const names = ["id", "data-key", "name", "aria-label"].map((name) => node.getAttribute?.(name));
  return `${node.nodeName} ${names.find(Boolean) ?? ""}`;
}

// Makes a node like its fresh twin, and changes as little as it can. So focus, scrolling and edits stay.
function update(node, fresh) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== fresh.nodeValue) node.nodeValue = fresh.nodeValue;
    return;
  }
  if (node.matches(`[data-keep], [data-cell], ${FIELDS}`) && isInUse(node)) return;
  if (node.isEqualNode(fresh)) return;

  if (node.matches("details")) fresh.toggleAttribute("open", node.open);
  for (const { name } of [...node.attributes]) if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  updateChildren(node, fresh);
  if (node.matches("input:not([type=file])")) Object.assign(node, { value: fresh.value, checked: fresh.checked });
}

function updateChildren(parent, fresh) {
  const old = Map.groupBy(parent.childNodes, keyOf);
  const wanted = [...fresh.childNodes].map((child) => {
    const node = old.get(keyOf(child))?.shift();
    if (node) update(node, child);
    return node ?? child;
  });

  // A row that has left the list is only hidden if it holds an edit, so that Save still sends that.
  for (const node of [...old.values()].flat()) {
    if (!node.matches || !isInUse(node)) node.remove();
    else if (node.matches("tr")) node.hidden = true;
  }
  const isWanted = new Set(wanted);
  let next = parent.firstChild;
  for (const node of wanted) {
    while (next && !isWanted.has(next)) next = next.nextSibling;
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

// All of the page, unless a form that stands or falls as a whole is in use. Then only its parts that are marked live.
function follow(page) {
  const focused = document.activeElement;
  const form = document.querySelector("[data-whole]");
  const isWhole = form && (isInUse(form) || form.contains(focused));
  for (const part of document.querySelectorAll(isWhole ? "[data-live]" : "main")) {
    const fresh = page.getElementById(part.id);
    if (fresh) update(part, fresh);
  }
  if (focused !== document.activeElement) focused.focus({ preventScroll: true });
}

let lastAsked = 0;

async function load(url, options) {
  const asked = ++lastAsked;
  const reply = await fetch(url, options);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  if (asked === lastAsked && (reply.ok || reply.status === 422)) follow(page);
  return reply.ok;
}

async function poll(beat) {
  const { pulse, source, beat: first } = document.querySelector("main").dataset;
  if (!pulse) return;

  let isFollowing = true;
  try {
    if (!document.hidden) {
      const reply = await fetch(pulse);
      if (reply.status === 401) return void (document.getElementById("signed-out").hidden = false);
      const now = await reply.text();
      isFollowing = reply.ok && (now === (beat ?? first) || (await load(source ?? location.href)));
      if (isFollowing) beat = now;
    }
  } catch {
    isFollowing = false;
  }
  document.getElementById("offline").hidden = isFollowing;
  setTimeout(poll, POLL_MILLISECONDS, beat);
}

let typing;

document.addEventListener("input", ({ target: { form } }) => {
  clearTimeout(typing);
  if (form?.matches("[data-search]")) {
    history.replaceState(null, "", `?${new URLSearchParams(new FormData(form))}`);
    typing = setTimeout(load, 200, location.href);
  } else if (form?.matches("[data-preview]")) {
    const body = new FormData(form);
    body.set("step", "preview");
    typing = setTimeout(load, 400, form.getAttribute("action"), { method: "POST", body });
  }
});

// The server acts once on a form that is sent twice, but only its first reply can show a new key.
const sentAt = new WeakMap();

document.addEventListener("submit", (event) => {
  if (event.timeStamp - sentAt.get(event.target) < 1500) event.preventDefault();
  else sentAt.set(event.target, event.timeStamp);
});

// A menu closes at Escape, and when a click or the focus goes elsewhere.
function closeOtherMenus({ target }) {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(target);
}

document.addEventListener("focusin", closeOtherMenus);

// A row opens, and a table sorts, without leaving the page.
document.addEventListener("click", (event) => {
  closeOtherMenus(event);
  const link = event.target.closest("a[data-in-place]");
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  history.replaceState(null, "", link.href.split("#")[0]);
  load(location.href);
});

document.addEventListener("keydown", ({ key }) => {
  const menu = document.querySelector(".menu[open]");
  if (key !== "Escape" || !menu) return;
  menu.open = false;
  menu.firstElementChild.focus();
});

// An action on the desk first saves what was typed there.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-saves]");
  const form = document.querySelector("form#rows");
  if (!link || !form || ![...form.querySelectorAll("[data-cell]")].some(isInUse)) return;
  event.preventDefault();
  form.append(Object.assign(document.createElement("input"), { type: "hidden", name: "then", value: link.getAttribute("href") }));
  form.requestSubmit();
});

// Leaving a page with edits that were not saved asks first.
let isSubmitting = false;

document.addEventListener("submit", ({ target }) => (isSubmitting = target.matches("[data-guard]")));

window.addEventListener("beforeunload", (event) => {
  const form = document.querySelector("[data-guard]");
  if (!form || isSubmitting) return;
  const fields = [...form.querySelectorAll(FIELDS)].filter((field) => !field.name.startsWith("chosen:") && field.type !== "search");
  if (form.matches("[data-unsaved], :has([data-cell][data-keep])") || fields.some(isEdited)) event.preventDefault();
});

poll();

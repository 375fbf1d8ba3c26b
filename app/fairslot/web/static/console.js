// Keeps an open page up to date. Every action works without this.
"use strict";

const POLL_MILLISECONDS = 1500;
const FIELDS = "input:not([type=hidden]), select, textarea";
const FOCUSABLE = "a, button, summary, [tabindex]";

function isEdited(field) {
  if (field.type === "checkbox") return field.checked !== field.defaultChecked;
  if (field.type !== "select-one") return field.value !== field.defaultValue;
  return field.selectedIndex !== Math.max([...field.options].findIndex((option) => option.defaultSelected), 0);
}

function isInUse(part) {
  const fields = [...part.querySelectorAll(FIELDS)];
  return part.querySelector("[data-keep]") || fields.some((field) => isEdited(field) || field === document.activeElement);
}

// The reader keeps their place: the focus, and how far each table is scrolled.
function replace(part, fresh) {
  const focused = [...part.querySelectorAll(FOCUSABLE)].indexOf(document.activeElement);
  const scrolled = [...part.querySelectorAll(".scroll")].map((box) => [box.scrollLeft, box.scrollTop]);

  part.replaceWith(fresh);
  fresh.querySelectorAll(".scroll").forEach((box, index) => box.scrollTo(...(scrolled[index] ?? [0, 0])));
  fresh.querySelectorAll(FOCUSABLE)[focused]?.focus({ preventScroll: true });
}

// All of the page if nobody is typing in it, and otherwise only its parts that are marked live.
function follow(page) {
  const main = document.querySelector("main");
  if (!isInUse(main)) return replace(main, page.querySelector("main"));

  for (const part of main.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (fresh && !isInUse(part)) replace(part, fresh);
  }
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
  const { pulse, beat: first } = document.querySelector("main").dataset;
  if (!pulse) return;

  let isFollowing = true;
  try {
    if (!document.hidden) {
      const reply = await fetch(pulse);
      const now = await reply.text();
      isFollowing = reply.ok && (now === (beat ?? first) || (await load(location.href)));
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

// Leaving a page with edits that were not saved asks first.
let isSubmitting = false;

document.addEventListener("submit", ({ target }) => (isSubmitting = target.matches("[data-guard]")));

window.addEventListener("beforeunload", (event) => {
  const form = document.querySelector("[data-guard]");
  if (!form || isSubmitting) return;
  const fields = [...form.querySelectorAll(FIELDS)].filter((field) => !field.name.startsWith("chosen_"));
  if (form.matches("[data-keep]") || fields.some(isEdited)) event.preventDefault();
});

poll();

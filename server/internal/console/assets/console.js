"use strict";

const refreshEvery = 2000;

// Swaps in a new rendering of the page, unless nobody is looking or somebody is selecting text.
async function refresh() {
  if (document.hidden || !getSelection().isCollapsed) return;
  // A request may not carry the credentials that the page's own address can.
  const response = await fetch(location.origin + location.pathname, { signal: AbortSignal.timeout(10000) });
  if (!response.ok) throw new Error(response.statusText);
  const next = new DOMParser().parseFromString(await response.text(), "text/html");
  const scrolled = [...document.querySelectorAll(".scroll")].map((box) => [box.id, box.scrollLeft, box.scrollTop]);
  const main = next.querySelector("main");
  main.dataset.refreshed = "";
  document.querySelector("main").replaceWith(main);
  for (const [id, left, top] of scrolled) document.getElementById(id)?.scrollTo(left, top);
  document.getElementById("stale").hidden = true;
}

async function keepFresh() {
  await refresh().catch(() => (document.getElementById("stale").hidden = false));
  setTimeout(keepFresh, refreshEvery);
}

setTimeout(keepFresh, refreshEvery);

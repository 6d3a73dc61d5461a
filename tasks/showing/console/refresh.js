// Fetches the page again at intervals, and replaces the marked parts that have changed.
"use strict";

const everyMs = (page) => 1000 * (page.querySelector("[data-refresh-s]")?.dataset.refreshS ?? 30);
const partsOf = (page) => [...page.querySelectorAll("[data-refresh]")];
const focusable = (part) => [...part.querySelectorAll("a, summary, [tabindex]")];

function replace(part, fresh) {
  const focused = focusable(part).indexOf(document.activeElement);
  const opened = [...part.querySelectorAll("details")].map((fold) => fold.open);
  part.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
  part.replaceWith(fresh);
  fresh.querySelectorAll("details").forEach((fold, at) => (fold.open = opened[at] ?? false));
  drawWithin(fresh);
  focusable(fresh)[focused]?.focus({preventScroll: true});
}

async function refresh() {
  let page = document;
  try {
    const reply = await fetch(location.href, {signal: AbortSignal.timeout(60_000)});
    if (!reply.ok) throw new Error(reply.statusText);
    page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const fresh = partsOf(page);
    if (fresh.length !== partsOf(document).length) return location.reload();
    partsOf(document).forEach((part, at) => part.dataset.refresh === fresh[at].dataset.refresh || replace(part, fresh[at]));
    document.getElementById("unreachable").hidden = true;
  } catch {
    document.getElementById("unreachable").hidden = false;
  }
  setTimeout(refresh, everyMs(page));
}

setTimeout(refresh, everyMs(document));

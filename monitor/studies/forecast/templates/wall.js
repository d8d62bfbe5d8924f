"use strict";
const PAUSE_MS = 1000, PATIENCE_MS = 8000;
const lost = document.getElementById("lost");

async function renew() {
  const limit = new AbortController(), timer = setTimeout(() => limit.abort(), PATIENCE_MS);
  try {
    const answer = await fetch(location.href, { cache: "no-store", signal: limit.signal });
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
    // A proxy may answer in the service's place, and then there is no wall in the answer.
    const ready = fresh.getElementById("wall").hasAttribute("data-ready");
    // A service that is starting knows nothing yet, so the last state stays under its banner.
    for (const id of ready ? ["banner", "wall"] : ["banner"]) {
      const part = document.getElementById(id), next = fresh.getElementById(id);
      if (!part.isEqualNode(next)) part.replaceWith(next);
    }
    lost.hidden = true;
  } catch {
    if (lost.hidden) lost.querySelector("time").textContent = new Date().toTimeString().slice(0, 5);
    lost.hidden = false;
  }
  clearTimeout(timer);
  setTimeout(renew, PAUSE_MS);
}

setTimeout(renew, PAUSE_MS);

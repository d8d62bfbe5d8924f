// Renews a live page in place. What has not changed is left alone, so its folds, its focus and a selection stay.
const PATIENCE_MS = 20000, RETRY_SECONDS = 2;
let answeredAt = Date.now();

function patch(node, fresh) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.data !== fresh.data) node.data = fresh.data;
    return;
  }
  if (node.localName === "details") fresh.open = node.open;
  if (node.isEqualNode(fresh)) return;
  for (const { name } of [...node.attributes]) if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  const keyOf = (child) => `${child.nodeName} ${child.id || (child.classList?.[0] ?? "")}`;
  const awaited = new Map();
  for (const child of fresh.childNodes) awaited.set(keyOf(child), (awaited.get(keyOf(child)) ?? 0) + 1);
  let next = node.firstChild;
  const dropNext = () => {
    const gone = next;
    next = next.nextSibling;
    gone.remove();
  };
  // An old child is never moved, which would take the focus from it. It goes once nothing like it is to come.
  for (const child of [...fresh.childNodes]) {
    const key = keyOf(child);
    while (next && keyOf(next) !== key && (next.nodeType === Node.TEXT_NODE || !awaited.get(keyOf(next)))) dropNext();
    awaited.set(key, awaited.get(key) - 1);
    if (next && keyOf(next) === key) {
      patch(next, child);
      next = next.nextSibling;
    } else node.insertBefore(child, next);
  }
  while (next) dropNext();
}

function showLoss(cause) {
  const banner = document.getElementById("lost"), minutes = Math.floor((Date.now() - answeredAt) / 60000);
  const age = minutes < 1 ? "under a minute" : minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} hours`;
  const text = cause && `${cause} This is the last state, which is ${age} old.`;
  if (banner.textContent !== text) banner.textContent = text;
}

async function renew() {
  let seconds = RETRY_SECONDS;
  try {
    const answer = await fetch(location.href, { cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS) });
    const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
    // A proxy may answer in the service's place, and then this is not there.
    const page = fresh.getElementById("page"), shown = document.getElementById("page");
    if ("starting" in page.dataset && !("starting" in shown.dataset)) showLoss("The service is starting.");
    else {
      equip(fresh);
      patch(shown, page);
      document.title = fresh.title;
      [answeredAt, seconds] = [Date.now(), Number(page.dataset.renew ?? RETRY_SECONDS)];
      showLoss("");
    }
  } catch {
    showLoss("No answer from the service.");
  }
  setTimeout(renew, 1000 * seconds);
}

const firstSeconds = document.getElementById("page").dataset.renew;
if (firstSeconds) setTimeout(renew, 1000 * firstSeconds);

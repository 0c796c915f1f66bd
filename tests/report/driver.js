// Uses the page as a reader would, and leaves what a test's script returns in an element `output`.

const errors = [];
addEventListener("error", event => errors.push(event.message));
addEventListener("unhandledrejection", event => errors.push(String(event.reason)));
addEventListener("securitypolicyviolation", event => errors.push(`it tried to load ${event.blockedURI}`));

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const texts = (selector, within) => all(selector, within).map(element => element.textContent.trim());

async function until(what, test) {
  for (let tries = 0; tries < 500; tries++) {
    if (test()) return;
    await new Promise(resolve => setTimeout(resolve, 10));
  }
  throw new Error(`waited in vain for ${what}`);
}

/** Clicks whatever is on the screen where an element should be. */
function click(element) {
  element.scrollIntoView({ block: "nearest", inline: "center" });
  const { x, y, width, height } = element.getBoundingClientRect();
  document.elementFromPoint(x + width / 2, y + height / 2).click();
}

/** Follows the link with some text, and waits for its view. */
async function open(selector, text) {
  const [before, link] = [all("#view")[0], all(selector).find(element => element.textContent === text)];
  if (link.closest("a").hash === location.hash) return;
  click(link);
  await until(text, () => !before.isConnected && all("#view[data-shown]").length);
}

const openView = title => open("#tabs a", title);
const openFunction = name => open(".function .name", name);

async function drive(script) {
  let result = null;
  try {
    await until("the first view", () => all("#view[data-shown]").length);
    result = await script();
  } catch (error) {
    errors.push(error.stack);
  }
  const escape = character => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const output = document.createElement("output");
  output.textContent = JSON.stringify({ result, errors }).replace(/[<>&\u00a0]/g, escape);
  document.body.replaceChildren(output);
}

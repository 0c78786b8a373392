// This address is relative, so it also works for a tool that is served under a path.
import { post } from "../wikilogin/static/wikilogin.js";

const form = document.querySelector("#notes");
const field = document.querySelector("#note");
const result = document.querySelector("#result");
let queue = Promise.resolve();

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const data = new FormData(form);
  // With an empty field, a double click adds nothing, and the user can type the next note.
  fill("");
  result.querySelectorAll("p:not(.error)").forEach((line) => line.remove());
  queue = queue.then(() => add(data)); // The notes reach the wiki in their order.
});

async function add(data) {
  try {
    const { diff } = await post(form.action, data);
    say("success", "Added. ", link(diff, "See the change"));
  } catch (error) {
    // Without a code, the tool was not reached, or its reply was lost on the way.
    const words = error.code ? error.message : "No answer came. Check whether the note was added.";
    const login = error.loginUrl ? link(error.loginUrl, "Log in") : "";
    if (field.value) {
      // The next note is in the field, so this line keeps the text until the page is left.
      say("error", `“${data.get("note")}”: `, words, " ", login);
    } else {
      fill(data.get("note"), data.get("wikilogin_once"));
      say("warning", words, " ", login);
    }
  }
}

/** Put a note into the field. The event tells the kit, which keeps the draft through a reload. */
function fill(note, id = form.elements.wikilogin_once.value) {
  field.value = note;
  form.elements.wikilogin_once.value = id; // It names the note's author.
  field.dispatchEvent(new Event("input", { bubbles: true }));
}

/** Add the parts as text: innerHTML would run any HTML in them. */
function say(tone, ...parts) {
  const line = Object.assign(document.createElement("p"), { className: `message ${tone}` });
  line.append(...parts);
  result.append(line);
}

function link(href, textContent) {
  return Object.assign(document.createElement("a"), { href, textContent, target: "_blank" });
}

// Keeps what is typed into a form that has kit.protect_form(), through Back, Forward and reload.
// A draft stays in this tab, and comes back only on the page where it was typed. It comes back
// with the form's id, which names its author. So the kit warns before another user saves it.

const PREFIX = "wikilogin-draft:";
const TYPED = "textarea, input:is(:not([type]), [type=text], [type=url], [type=number])";

for (const form of document.querySelectorAll("form#unsent, form:has([name=wikilogin_form])")) {
  const key = PREFIX + JSON.stringify([nameOfPage(), targetOf(form)]);
  const fields = [...form.querySelectorAll(`${TYPED}, [name=wikilogin_form]`)].filter(
    (field) => field.name && !field.readOnly && field.getAttribute("autocomplete") !== "off",
  );
  const draft = read(key);
  for (const field of fields) {
    const value = draft[field.name]?.shift();
    if (value !== undefined) field.value = value;
  }
  for (const event of ["input", "submit"]) form.addEventListener(event, () => write(key, fields));
}

/** Name this entry in the tab's history. A name in the address also outlasts a new login. */
function nameOfPage() {
  const named = new URLSearchParams(location.search).get("wikilogin_draft");
  if (named) return named;
  if (!history.state?.wikilogin) {
    history.replaceState({ ...history.state, wikilogin: `${Math.random()}` }, "");
  }
  return history.state.wikilogin;
}

/** Say what the form acts on. A draft must not move to another page or a newer revision. */
function targetOf(form) {
  const url = new URL(form.getAttribute("action") ?? "", location);
  const hidden = [...form.querySelectorAll("[type=hidden]")].map(({ name, value }) => [name, value]);
  const changesWithEachLoad = /^wikilogin_|csrf_token$|^captchaid$/;
  const values = [...url.searchParams, ...hidden].filter(([name]) => !changesWithEachLoad.test(name));
  return [url.pathname, values, [...document.forms].filter(hasAction(form)).indexOf(form)];
}

function hasAction(form) {
  return (other) => other.getAttribute("action") === form.getAttribute("action");
}

function read(key) {
  try {
    return JSON.parse(sessionStorage.getItem(key)) ?? {};
  } catch {
    return {}; // The browser lets this site store nothing.
  }
}

function write(key, fields) {
  const draft = {};
  for (const { name, value } of fields) (draft[name] ??= []).push(value);
  try {
    sessionStorage.setItem(key, JSON.stringify(draft));
  } catch {
    // The storage is full. Make room for the next try, and leave no older text of this draft.
    for (const old of Object.keys(sessionStorage)) {
      if (old.startsWith(PREFIX)) sessionStorage.removeItem(old);
    }
  }
}

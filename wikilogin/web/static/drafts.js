// Keeps what is typed into a form that has kit.protect_form(), through Back, Forward and reload.
// A draft stays in this tab, and comes back only on the page where it was typed. It comes back
// with the form's id, which names its author. So the kit warns before another user saves it.

const PREFIX = "wikilogin-draft:";
const TYPED = "textarea, input:is(:not([type]), [type=text], [type=url], [type=number])";

[...document.forms].forEach((form, place) => {
  const id = form.querySelector("[name=wikilogin_once]");
  if (!form.querySelector("[data-wikilogin-page]")) return;
  const action = new URL(form.getAttribute("action") ?? "", location);
  keepDraft(form, id ?? {}, [nameOfPage(form), place, targetOf(form, action)]);
  if (id && action.href === location.href) {
    // A POST to the page's own address takes its place in the history, so Back would skip it.
    action.searchParams.set("wikilogin_try", Date.now());
    form.setAttribute("action", action);
  }
});

function keepDraft(form, id, name) {
  const key = PREFIX + JSON.stringify(name);
  const fields = [...form.querySelectorAll(TYPED)].filter(
    (field) => !field.readOnly && field.getAttribute("autocomplete") !== "off",
  );
  const freshId = id.value;
  const draft = read(key);
  if (draft) {
    id.value = draft.id;
    for (const field of fields) field.value = draft.texts[field.name]?.shift() ?? field.value;
  }
  form.addEventListener("input", () => {
    const texts = {};
    for (const { name, value } of fields) (texts[name] ??= []).push(value);
    const isDraft = fields.some((field) => field.value !== field.defaultValue);
    if (!isDraft) id.value = freshId; // Nothing is left of the earlier author's text.
    write(key, isDraft ? { id: id.value, texts } : null);
  });
}

/** Name this entry in the tab's history, unless the server has named it. */
function nameOfPage(form) {
  const named = form.querySelector("[data-wikilogin-page]").dataset.wikiloginPage;
  if (named) return named;
  if (!history.state?.wikilogin) {
    history.replaceState({ ...history.state, wikilogin: Math.random() }, "");
  }
  return history.state.wikilogin;
}

/** Say what the form acts on. A draft must not move to another page or to a newer revision. */
function targetOf(form, action) {
  const hidden = [...form.querySelectorAll("[type=hidden]")].map((each) => [each.name, each.value]);
  const isLasting = ([name]) => !/^wikilogin_|^uselang$|csrf_token$|^captchaid$/.test(name);
  return [action.pathname, ...[...action.searchParams, ...hidden].filter(isLasting)];
}

function read(key) {
  try {
    return JSON.parse(sessionStorage.getItem(key));
  } catch {
    return null; // The browser lets this site store nothing.
  }
}

function write(key, draft) {
  try {
    sessionStorage.setItem(key, JSON.stringify(draft));
  } catch (error) {
    if (error.name !== "QuotaExceededError") return;
    // Make room for the next keystroke. An older text of this draft must not come back.
    for (const old of Object.keys(sessionStorage)) {
      if (old.startsWith(PREFIX)) sessionStorage.removeItem(old);
    }
  }
}

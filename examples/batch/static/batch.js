// While a worker has the batch, fetch this same page again, and copy over the parts that changed.

const offline = document.getElementById("offline");

while (document.querySelector("[data-state=checking], [data-state=running], tr.sending")) {
  const pause = document.querySelector("[data-state=checking]") ? 1000 : 2000;
  await new Promise((resolve) => setTimeout(resolve, pause));
  if (document.hidden) continue;
  try {
    const signal = AbortSignal.timeout(15000);
    const response = await fetch(location.href, { redirect: "manual", signal });
    if (response.ok) {
      update(new DOMParser().parseFromString(await response.text(), "text/html"));
    } else if (response.status < 429) {
      location.reload(); // The login has ended, so let the tool ask for a new one.
      break;
    }
    offline.hidden = response.ok;
  } catch {
    offline.hidden = false; // The network is down. The next try may work.
  }
}

function update(newPage) {
  const focused = document.activeElement;
  document.title = newPage.title;
  document.querySelector("h1").textContent = newPage.querySelector("h1").textContent;
  for (const part of document.querySelectorAll("[data-live]")) {
    const newPart = newPage.getElementById(part.id);
    if (newPart.textContent === part.textContent) continue;
    part.replaceChildren(...newPart.childNodes);
    // A person who uses the keyboard must not lose their place.
    const controls = [...part.querySelectorAll("a, button")];
    controls.find((control) => control.isEqualNode(focused))?.focus({ preventScroll: true });
  }
}

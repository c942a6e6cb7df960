// AWS refuses a very large request before Billcap sees it, with a line of JSON. So a form whose
// files are too large is not sent: the browser goes to a page that says what to do.
const mostBytes = Number(document.currentScript.dataset.mostBytes);

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.enctype !== "multipart/form-data") return;
  const bytes = new Blob([...new FormData(form).values()]).size;
  if (bytes <= mostBytes) return;
  event.preventDefault();
  const to = new URL(form.getAttribute("action") ?? "", location).pathname;
  location.assign(`/too-large?${new URLSearchParams({ to, bytes })}`);
});

for (const button of document.querySelectorAll("[data-prints]")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}

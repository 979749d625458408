// A file that is chosen, or dropped anywhere on the page, is sent at once.
const form = document.getElementById("drop");

if (form) {
  const input = form.elements.file;
  input.addEventListener("change", () => form.requestSubmit());
  document.addEventListener("dragleave", () => form.classList.remove("over"));
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    form.classList.add("over");
  });
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    const first = new DataTransfer();
    first.items.add(event.dataTransfer.files[0]);
    input.files = first.files;
    form.requestSubmit();
  });
}

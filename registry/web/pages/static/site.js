// Conveniences only: every page works without this file.
"use strict";

for (const text of document.querySelectorAll(".copyable pre")) {
  const button = document.createElement("button");
  button.type = "button";
  button.textContent = "Copy";
  button.setAttribute("aria-live", "polite");
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(text.textContent);
      button.textContent = "Copied";
    } catch {
      // There is no clipboard over plain HTTP, but a selection can still be copied by hand.
      getSelection().selectAllChildren(text);
      button.textContent = "Selected";
    }
    setTimeout(() => (button.textContent = "Copy"), 1500);
  });
  text.after(button);
}

document.addEventListener("keydown", (event) => {
  const modified = event.ctrlKey || event.metaKey;
  if (event.key === "Enter" && modified && event.target.matches("textarea")) {
    event.target.form.requestSubmit();
  } else if (event.key === "/" && !modified && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    document.querySelector("input[type=search]").focus();
  }
});

const faulty = document.querySelector("textarea[data-line]");
if (faulty && faulty.dataset.line > 0) {
  const above = faulty.value.split("\n").slice(0, faulty.dataset.line - 1);
  const start = above.reduce((sum, line) => sum + line.length + 1, Math.max(faulty.dataset.column - 1, 0));
  faulty.focus();
  faulty.setSelectionRange(start, start);
}

// Prints the page once its fonts are there, so that no name prints as boxes.
document.querySelector("[data-print]").addEventListener("click", async () => {
  await document.fonts.ready;
  window.print();
});

const map = document.getElementById("map");
const [slider, chosen, when] = ["input", "select", "output"].map((tag) => map.querySelector(tag));
const { steps, letters, largest, smallest } = JSON.parse(map.dataset.slider);
const circles = [...map.querySelectorAll("[data-steps]")].map((circle) => [circle, circle.getAttribute("r")]);
function show() {
  const step = slider.valueAsNumber;
  when.textContent = slider.ariaValueText = steps[step];
  for (const [circle, whole] of circles) {
    const size = letters.indexOf(circle.dataset.steps[step - 1]) / (letters.length - 1);
    circle.setAttribute("r", step ? size && Math.max(size * largest, smallest) : whole);
  }
  for (const key of map.querySelectorAll("[data-whole]")) key.textContent = step ? key.dataset.step : key.dataset.whole;
  for (const own of map.querySelectorAll("[data-machine]")) {
    own.style.display = chosen.value && chosen.value !== own.dataset.machine ? "none" : "";
  }
}
slider.oninput = chosen.oninput = show;
map.querySelector(".controls").hidden = false;
show();

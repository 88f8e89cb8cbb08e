const choice = document.getElementById("period-choice");
const steps = document.querySelectorAll("button[data-step]");

function showChosenPeriod() {
  for (const period of document.querySelectorAll(".period")) {
    period.classList.toggle("chosen", period.dataset.period === choice.value);
  }
  for (const button of steps) {
    button.disabled = !choice.options[choice.selectedIndex + Number(button.dataset.step)];
  }
}

if (choice) {
  choice.addEventListener("change", showChosenPeriod);
  for (const button of steps) {
    button.addEventListener("click", () => {
      choice.selectedIndex += Number(button.dataset.step);
      showChosenPeriod();
    });
  }
  showChosenPeriod();
}

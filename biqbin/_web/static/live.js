// Keeps a running task's figures and chart current. When it ends, the page is loaded anew.
const live = document.getElementById("live");
const isActive = () => "active" in live.firstElementChild.dataset;

async function refresh() {
  try {
    const answer = document.hidden ? null : await fetch(live.dataset.source);
    if (answer?.ok) live.innerHTML = await answer.text();
  } catch {
    // The server may be restarting.
  }
  if (isActive()) setTimeout(refresh, 1000);
  else location.reload();
}

if (isActive()) setTimeout(refresh, 1000);

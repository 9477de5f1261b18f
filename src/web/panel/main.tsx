import "./base.css";
import "./layout.css";
import "./parts.css";
import { render } from "preact";
import { signIn } from "./api.ts";
import { App } from "./app.tsx";

// The link carries its token after the #, which a browser sends to nobody.
const tokenInAddress = (): string | undefined => /^#token=([\w-]+)$/.exec(location.hash)?.[1];

addEventListener("hashchange", () => tokenInAddress() && location.reload());
const token = tokenInAddress();
if (token) {
  history.replaceState(null, "", location.pathname);
  // A used link is no fault while the cookie holds; if it does not, the app says how to get another.
  await signIn(token).catch(() => {});
}
render(<App />, document.body);

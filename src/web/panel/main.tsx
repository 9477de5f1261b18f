import "./base.css";
import "./layout.css";
import "./parts.css";
import { render } from "preact";
import { signIn } from "./api.ts";
import { App } from "./app.tsx";

// The link carries its token in the URL's fragment, which a browser never sends to a server.
const tokenInAddress = (): string | undefined => /^#token=([\w-]+)$/.exec(location.hash)?.[1];

addEventListener("hashchange", () => tokenInAddress() && location.reload());
const token = tokenInAddress();
if (token) {
  history.replaceState(null, "", location.pathname + location.search);
  // A link that was already used does not matter if the session cookie is still valid. If it is not, the app says how
  // to get a new link.
  await signIn(token).catch(() => {});
}
render(<App />, document.body);

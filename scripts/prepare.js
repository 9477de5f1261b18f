// npm runs this after installing a checkout, and before it packs one or a clone of a git URL. It also runs it in an
// installed copy that a module's folder links to, which is why the package holds this one script.
import { existsSync } from "node:fs";

const has = (path) => existsSync(new URL(path, import.meta.url));

// An installed copy has nothing to build, nor has the Dockerfile's layer of dependencies.
if (has("build.js")) {
  if (has("../node_modules/typescript")) {
    const { isBuilt } = await import("./stamp.js");
    if (!isBuilt()) await import("./build.js");
    await (await import("./shipping.js")).readyToShip();
  } else if (process.env.npm_config_global === "true") {
    // npm hands --global on to the installation in its clone, which then gets no build tools.
    console.error('npm cannot build Keymoji in a global install. Run "npm pack" on this source, and install its .tgz.');
    process.exit(1);
  }
}

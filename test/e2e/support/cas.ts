import { once } from "node:events";
import { createServer } from "node:http";

/** A CAS provider on loopback, at which the user `name` is always signed in. */
export async function startCas(name: string) {
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://cas");
    if (pathname === "/login")
      response.writeHead(302, { location: `${searchParams.get("service")}&ticket=ST-1` }).end();
    else
      response.end(`<cas:serviceResponse xmlns:cas="http://www.yale.edu/tp/cas">
        <cas:authenticationSuccess><cas:user>${name}</cas:user></cas:authenticationSuccess>
      </cas:serviceResponse>`);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}

/** Follows a single sign-on as a browser does, up to the address that holds the login token. */
export async function browse(address: string): Promise<string> {
  if (address.includes("loginToken=")) return address;
  const response = await fetch(address, { redirect: "manual" });
  const next = response.headers.get("location");
  if (!next) throw new Error(`${address}: ${response.status} ${await response.text()}`);
  return browse(next);
}

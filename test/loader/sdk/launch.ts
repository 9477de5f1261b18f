Object.assign(globalThis, { sdkReady: true });

export function launch(Main: new () => object): void {
  Object.assign(globalThis, { main: new Main() });
}

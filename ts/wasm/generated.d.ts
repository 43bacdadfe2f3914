/** `platform/node-worker.ts` or `platform/web-worker.ts` as one script, from `scripts/lib/bundle.mjs`. */
declare module '*-worker-source.js' {
  export const source: string;
}

/** Edge runtimes compile an imported module when it is deployed. */
declare module '*.wasm' {
  const compiled: WebAssembly.Module;
  export default compiled;
}

declare module '*.wasm?module' {
  const compiled: WebAssembly.Module;
  export default compiled;
}

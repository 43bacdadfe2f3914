import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** An empty folder inside the project, where `import 'arrowfit'` resolves. It is removed after the file's tests. */
export function scratchFolder() {
  mkdirSync(inProject('.cache'), { recursive: true });
  const folder = mkdtempSync(join(inProject('.cache'), 'test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Starts a script. With `input: null`, standard input stays open. */
export function startNode(args, { cwd, input = '' }) {
  const child = spawn(process.execPath, args, { cwd });
  const [out, err] = [[], []];
  child.stdout.on('data', (chunk) => out.push(chunk));
  child.stderr.on('data', (chunk) => err.push(chunk));
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  const ended = new Promise((resolve) =>
    child.on('close', (status) => {
      const bytes = Buffer.concat(out);
      resolve({ status, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() });
    }),
  );
  return { child, ended };
}

export const runNode = (args, options) => startNode(args, options).ended;

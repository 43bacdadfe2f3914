import { ArrowfitError } from '../../errors.js';

/** What an `sc://` URL says. It may hold a token, so no part of the URL but `target` is ever shown. */
export interface Address {
  /** `host:port`. */
  readonly target: string;
  readonly isLoopback: boolean;
  readonly useTls: boolean;
  readonly token: string | undefined;
  readonly userId: string;
  readonly headers: readonly (readonly [string, string])[];
}

const DEFAULT_PORT = 15002;
const URL_FORM = /^sc:\/\/([\w.-]+|\[[\da-fA-F:.]+\])(?::(\d{1,5}))?(?:\/((?:;[^;]*)*))?$/;

function refuse(problem: string): never {
  const form = 'Write it as sc://host:port, or sc://host:port/;token=…;use_ssl=true.';
  throw new ArrowfitError('INVALID_ARGUMENT', `connect: ${problem}. ${form}`);
}

function settingOf(text: string): [string, string] {
  const [, key, value] = /^([\w.-]+)=(.*)$/.exec(text) ?? refuse('a setting in the address is not key=value');
  try {
    return [key, decodeURIComponent(value)];
  } catch {
    return refuse('a setting in the address has a % that starts no escape');
  }
}

export function parseAddress(url: unknown, options: { token?: string; tls?: unknown } = {}): Address {
  const parts = typeof url === 'string' ? URL_FORM.exec(url) : null;
  const [, host, port = DEFAULT_PORT, rest = ''] = parts ?? refuse('the address is not a Spark Connect URL');
  if (Number(port) < 1 || Number(port) > 65535) refuse('the port is not between 1 and 65535');
  const settings = Object.fromEntries(rest.split(';').filter(Boolean).map(settingOf));
  const { token: inUrl, use_ssl: ssl, user_id: userId = 'arrowfit', session_id: sessionId, ...others } = settings;
  if (sessionId !== undefined) refuse('session_id is not supported, since close() ends the session');
  if (ssl !== undefined && !/^(true|false)$/i.test(ssl)) refuse('use_ssl must be true or false');
  const token = options.token ?? inUrl;
  // These tune other clients. Any other key is a header, such as a gateway's cluster id.
  const headers = Object.entries(others).filter(([key]) => key !== 'user_agent' && !key.startsWith('grpc_'));
  for (const value of [token ?? ' ', ...headers.map(([, text]) => text)]) {
    if (typeof value !== 'string' || !/^[ -~]+$/.test(value)) refuse('a token or header must be printable ASCII text');
  }
  const isLoopback = /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/i.test(host);
  // A token never crosses a network in the clear.
  const useTls = Boolean(options.tls) || ssl?.toLowerCase() === 'true' || (token !== undefined && !isLoopback);
  return { target: `${host}:${port}`, isLoopback, useTls, token, userId, headers };
}

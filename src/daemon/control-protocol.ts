/**
 * The control socket carries lines of JSON: one request, then any number of `rows` replies and one
 * that ends the exchange. Long tables come in parts, so that neither end holds them whole.
 */

export interface Request {
  readonly command: string;
  readonly args?: Readonly<Record<string, unknown>>;
}

export type Reply =
  { readonly rows: readonly object[] } | { readonly result: object | null } | { readonly error: string };

/** The longest path that a Unix socket can have. */
export const MAX_SOCKET_PATH = 107;

/** IS-IS authentication: which key signs our PDUs, and which received PDUs are accepted. */
import { AUTHENTICATION, Key, keyIdOf } from '../wire/authentication.ts';
import { readPurgeOriginator } from '../wire/link-state.ts';
import { isAuthentic, type Lsp, type Pdu } from '../wire/pdu.ts';

export type AuthenticationFault = 'no-authentication' | 'unknown-key' | 'wrong-key' | 'bad-purge';

export interface KeyringOptions {
  /** If false, PDUs that fail authentication are accepted, as during a transition: RFC 5310 3.5. */
  readonly required?: boolean;
  /** The key that was signing before a restart. */
  readonly inUse?: number;
  readonly switched?: (key: Key) => void;
}

/** The TLVs that RFC 6233 allows in a purge: Instance Identifier, Authentication and Dynamic Hostname. */
const ALLOWED_IN_PURGES = [7, AUTHENTICATION, 137];

/**
 * We sign with the lowest key ID until we receive a PDU signed with a higher one. So a new key can be installed
 * everywhere first, and the whole campus moves to it as soon as the old key is removed from one RBridge.
 */
export class Keyring {
  private inUse?: number;

  constructor(
    readonly keys: readonly Key[] = [],
    private readonly options: KeyringOptions = {},
    private readonly parent?: Keyring,
  ) {
    this.inUse = (keys.find(({ id }) => id === options.inUse) ?? keys.toSorted((a, b) => a.id - b.id)[0])?.id;
  }

  get signing(): Key | undefined {
    return this.keys.find(({ id }) => id === (this.parent ?? this).inUse);
  }

  get required(): boolean {
    return this.keys.length > 0 && (this.options.required ?? true);
  }

  /** A keyring of the keys derived for ESADI. It always signs with the same key ID as this one. */
  forEsadi(): Keyring {
    return new Keyring(
      this.keys.map((key) => new Key(key.id, key.algorithm, key.derive('TRILL ESADI'))),
      { required: this.required },
      this,
    );
  }

  /** Returns why the PDU must be discarded, if it must. `bytes` are those that it was decoded from. */
  check(pdu: Pdu, bytes: Buffer): AuthenticationFault | undefined {
    const fault = this.keys.length > 0 ? this.faultOf(pdu, bytes) : undefined;
    return this.required ? fault : undefined;
  }

  private faultOf(pdu: Pdu, bytes: Buffer): AuthenticationFault | undefined {
    const value = pdu.tlvs?.find(({ type }) => type === AUTHENTICATION)?.value;
    if (!value) return 'no-authentication';
    const key = this.keys.find(({ id }) => id === keyIdOf(value));
    if (!key) return 'unknown-key';
    if (!isAuthentic(pdu, bytes, key)) return 'wrong-key';
    if (pdu.kind === 'lsp' && isForgedPurge(pdu)) return 'bad-purge';
    if (key.id > (this.signing as Key).id) {
      this.inUse = key.id;
      this.options.switched?.(key);
    }
    return undefined;
  }
}

/**
 * The digest does not cover the lifetime, so anyone could turn a signed LSP into a purge, or a signed purge into a
 * live LSP. The TLVs show which it was: RFC 6233 section 3.
 */
function isForgedPurge(lsp: Lsp): boolean {
  if (readPurgeOriginator(lsp).length > 0) return lsp.lifetime !== 0;
  return lsp.lifetime === 0 && lsp.tlvs.some(({ type }) => !ALLOWED_IN_PURGES.includes(type));
}

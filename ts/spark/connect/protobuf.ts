// Describes protobuf messages in code, so that their TypeScript types follow from the description.
import protobuf, { type Reader, type Writer } from 'protobufjs/minimal.js';

const [VARINT, FIXED_64, DELIMITED, FIXED_32] = [0, 1, 2, 5];

export interface Codec<T> {
  readonly wireType: number;
  write(writer: Writer, value: T): unknown;
  read(reader: Reader): T;
}

export interface Message<T> extends Codec<T> {
  encode(value: T): Uint8Array;
  decode(bytes: Uint8Array): T;
}

export type ValueOf<C> = C extends Codec<infer T> ? T : never;

/** A field's number and codec. A codec in brackets is repeated. */
type Field = readonly [number, Codec<unknown> | readonly [Codec<unknown>]];
type Values<Fields extends Record<string, Field>> = {
  [Name in keyof Fields]?: Fields[Name][1] extends readonly [infer Item] ? ValueOf<Item>[] : ValueOf<Fields[Name][1]>;
};

export const bool: Codec<boolean> = { wireType: VARINT, write: (w, v) => w.bool(v), read: (r) => r.bool() };
export const int32: Codec<number> = { wireType: VARINT, write: (w, v) => w.int32(v), read: (r) => r.int32() };
export const int64: Codec<number> = {
  wireType: VARINT,
  write: (w, v) => w.int64(v),
  read: (r) => Number(String(r.int64())),
};
export const float: Codec<number> = { wireType: FIXED_32, write: (w, v) => w.float(v), read: (r) => r.float() };
export const double: Codec<number> = { wireType: FIXED_64, write: (w, v) => w.double(v), read: (r) => r.double() };
export const string: Codec<string> = { wireType: DELIMITED, write: (w, v) => w.string(v), read: (r) => r.string() };
export const bytes: Codec<Uint8Array> = { wireType: DELIMITED, write: (w, v) => w.bytes(v), read: (r) => r.bytes() };

/** For a message that holds itself. */
export function later<T>(codec: () => Codec<T>): Codec<T> {
  return { wireType: DELIMITED, write: (w, v) => codec().write(w, v), read: (r) => codec().read(r) };
}

/** Every field that is set is written, even a zero, as members of a oneof must be. Unknown fields are skipped. */
export function message<const Fields extends Record<string, Field>>(fields: Fields): Message<Values<Fields>> {
  const described = Object.entries(fields).map(([name, [number, type]]) =>
    'wireType' in type ? { name, number, codec: type, isList: false } : { name, number, codec: type[0], isList: true },
  );
  const byNumber = new Map(described.map((field) => [field.number, field]));

  const encode = (value: Record<string, unknown>): Uint8Array => {
    const writer = protobuf.Writer.create();
    for (const { name, number, codec, isList } of described) {
      if (value[name] === undefined) continue;
      for (const item of isList ? (value[name] as unknown[]) : [value[name]]) {
        codec.write(writer.uint32((number << 3) | codec.wireType), item);
      }
    }
    return writer.finish();
  };

  const decode = (encoded: Uint8Array): Values<Fields> => {
    const reader = protobuf.Reader.create(encoded);
    const value: Record<string, unknown> = {};
    while (reader.pos < reader.len) {
      const tag = reader.uint32();
      const field = byNumber.get(tag >>> 3);
      if (!field) reader.skipType(tag & 7);
      else if (!field.isList) value[field.name] = field.codec.read(reader);
      else {
        value[field.name] ??= [];
        const items = value[field.name] as unknown[];
        if ((tag & 7) === field.codec.wireType) items.push(field.codec.read(reader));
        else {
          const packed = protobuf.Reader.create(reader.bytes());
          while (packed.pos < packed.len) items.push(field.codec.read(packed));
        }
      }
    }
    return value as Values<Fields>;
  };

  return { wireType: DELIMITED, encode, decode, write: (w, v) => w.bytes(encode(v)), read: (r) => decode(r.bytes()) };
}

export const empty = message({});

/** A protobuf map is a list of these. */
export const entry = <T>(value: Codec<T>) => message({ key: [1, string], value: [2, value] });

// Writes a compiled FileDescriptorProto back as .proto text. The converter that comes with protobufjs drops maps.

import protobufjs from 'protobufjs';

const descriptorSchema = `
  message File { optional string package = 2; repeated string dependency = 3; repeated Message messages = 4;
    repeated Enum enums = 5; optional string syntax = 12; }
  message Message { optional string name = 1; repeated Field fields = 2; repeated Message messages = 3;
    repeated Enum enums = 4; optional Options options = 7; }
  message Options { optional bool isMapEntry = 7; }
  message Field { optional string name = 1; optional int32 number = 3; optional int32 label = 4; optional int32 type = 5;
    optional string typeName = 6; optional int32 oneofIndex = 9; }
  message Enum { optional string name = 1; repeated Symbol symbols = 2; }
  message Symbol { optional string name = 1; optional int32 number = 2; }`;

interface Numbered {
  readonly name: string;
  readonly number: number;
}

interface FieldDescriptor extends Numbered {
  readonly label: number;
  readonly type: number;
  readonly typeName: string;
}

interface Scope {
  readonly messages: readonly MessageDescriptor[];
  readonly enums: readonly { readonly name: string; readonly symbols: readonly Numbered[] }[];
}

interface MessageDescriptor extends Scope {
  readonly name: string;
  readonly fields: readonly FieldDescriptor[];
  readonly options: { readonly isMapEntry: boolean } | null;
}

interface FileDescriptor extends Scope {
  readonly package: string;
  readonly dependency: readonly string[];
  readonly syntax: string;
}

const repeatedLabel = 3;
/** By the numbers of FieldDescriptorProto.Type. */
const typeNames =
  '- double float int64 uint64 int32 fixed64 fixed32 bool string group message bytes uint32 enum sfixed32 sfixed64 sint32 sint64'.split(
    ' ',
  );

function typeText({ type, typeName }: FieldDescriptor): string {
  return typeName === '' ? typeNames[type] : typeName;
}

function fieldText(field: FieldDescriptor, owner: MessageDescriptor, isProto3: boolean): string {
  const tail = `${field.name} = ${field.number};`;
  const entry = owner.messages.find(({ name, options }) => options?.isMapEntry && field.typeName.endsWith(`.${name}`));
  if (entry !== undefined) return `map<${entry.fields.map(typeText).join(', ')}> ${tail}`;
  // For a reader, a member of a oneof is a field that may be absent.
  const mayBeAbsent = !isProto3 || Object.hasOwn(field, 'oneofIndex');
  return `${field.label === repeatedLabel ? 'repeated' : mayBeAbsent ? 'optional' : ''} ${typeText(field)} ${tail}`;
}

/** A map's entry type is written too, since message indexes count it. */
function scopeText({ messages, enums }: Scope, isProto3: boolean): string {
  const enumTexts = enums.map(({ name, symbols }) => {
    const body = symbols.map((symbol) => `${symbol.name} = ${symbol.number};`).join(' ');
    return `enum ${name} { option allow_alias = true; ${body} }`;
  });
  const messageTexts = messages.map((message) => {
    const fields = message.fields.map((field) => fieldText(field, message, isProto3));
    return `message ${message.name} { ${scopeText(message, isProto3)} ${fields.join(' ')} }`;
  });
  return [...enumTexts, ...messageTexts].join('\n');
}

export function protoTextOf(base64: string): string {
  const fileType = protobufjs.parse(descriptorSchema).root.lookupType('File');
  const file = fileType.decode(Buffer.from(base64, 'base64')) as unknown as FileDescriptor;
  const isProto3 = file.syntax === 'proto3';
  return [
    `syntax = "${isProto3 ? 'proto3' : 'proto2'}";`,
    file.package === '' ? '' : `package ${file.package};`,
    ...file.dependency.map((name) => `import ${JSON.stringify(name)};`),
    scopeText(file, isProto3),
  ].join('\n');
}

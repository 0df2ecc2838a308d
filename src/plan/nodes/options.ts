/** `duration` is held in milliseconds, `path` is made absolute, `strings` also takes a single string. */
interface OptionValues {
  string: string;
  path: string;
  choice: string;
  boolean: boolean;
  integer: number;
  number: number;
  duration: number;
  strings: readonly string[];
  map: Readonly<Record<string, string>>;
}

export type OptionValue = OptionValues[keyof OptionValues];
export type Options = Readonly<Record<string, OptionValue | undefined>>;

/** One option. Validation, the reference page and the editor's schema all come from this. */
export interface OptionSpec {
  readonly type: keyof OptionValues;
  readonly help: string;
  readonly required?: boolean;
  readonly default?: OptionValue;
  readonly choices?: readonly string[];
  readonly minimum?: number;
  readonly maximum?: number;
  /** Whether a duration may be `off`, which is held as Infinity. */
  readonly canBeOff?: boolean;
  /** Never shown, exported or fingerprinted. */
  readonly secret?: boolean;
}

export type OptionSpecs = Readonly<Record<string, OptionSpec>>;

type ValueOf<Spec extends OptionSpec> = Spec extends { choices: readonly (infer Choice)[] }
  ? Choice
  : OptionValues[Spec['type']];

/** The checked options of `Specs`, with their defaults filled in. */
export type OptionsOf<Specs extends OptionSpecs> = {
  readonly [Name in keyof Specs]: Specs[Name] extends { required: true } | { default: OptionValue }
    ? ValueOf<Specs[Name]>
    : ValueOf<Specs[Name]> | undefined;
};

/** What a connector or a format is and can do. The rest of the code asks these, and not its name. */
export interface ConnectorTraits {
  /** Its records are in Kafka, so the Kafka host runs the pipeline and records are set aside in topics. */
  readonly usesTopics?: boolean;
  /** Its `path` names files on this machine. */
  readonly usesLocalFiles?: boolean;
  readonly needsServer?: boolean;
  /** It can be asked for the rows of some keys, and for all of its rows again. */
  readonly findsKeys?: boolean;
  /** A row replaces an earlier one with the same key, which the option `key` may choose. */
  readonly isKeyed?: boolean;
  /** Its default key tells the parts of a union apart. */
  readonly keysRoutesApart?: boolean;
  /** It has transactions of its own, which a commit waits for and which the table `daymark_tasks` fences. */
  readonly commitsApart?: boolean;
  /** It writes lines, and cannot take one back. */
  readonly writesLines?: boolean;
  /** For a format: each record is a change event, which says what became of a row. */
  readonly holdsChanges?: boolean;
}

/** What a connector or a format declares about itself. */
export interface ComponentSpec {
  readonly name: string;
  readonly summary: string;
  readonly options: OptionSpecs;
  readonly traits?: ConnectorTraits;
  /** For a connector, the formats that it takes, the default first. */
  readonly formats?: readonly string[];
  /** For a source or its format, what a column may take from a record beside its fields, such as `key`. */
  readonly metadata?: readonly string[];
  /** For a source, whether it comes to an end. */
  readonly isBounded?: (options: Options) => boolean;
  /** Rules that span options or go beyond a type. Each finding names the option at fault. */
  readonly check?: (options: Options) => { readonly option: string; readonly message: string }[];
}

/** The components that a pipeline may name. */
export interface Catalog {
  readonly sources: readonly ComponentSpec[];
  readonly sinks: readonly ComponentSpec[];
  readonly sourceFormats: readonly ComponentSpec[];
  readonly sinkFormats: readonly ComponentSpec[];
}

/** A connector or a format with its checked options. */
export interface Component {
  readonly name: string;
  readonly options: Options;
  readonly traits?: ConnectorTraits;
}

import { resolve } from 'node:path';
import type { Dialect } from '../expressions/expression.js';
import type { Environment } from '../expressions/function-definition.js';
import { expandVariables, type Variables } from '../plan/build/variables.js';
import type { Catalog } from '../plan/nodes/options.js';
import { PipelineError, quote, type Place, type Problem } from '../support/errors.js';
import { didYouMean } from '../support/nearest.js';
import { loadEnvironment } from './environment.js';
import { constantRows, readsNoTable } from './planner/constants.js';
import { assign } from './planner/insert.js';
import { Limits } from './planner/limits.js';
import { lookUp, QueryPlanner, type Definition, type Namespace } from './planner/query-planner.js';
import type { Relation } from './planner/relation.js';
import { describeRelation, describeTable, resultOf, type Printout } from './printout.js';
import { functionsKey, modulesOf, SettingStore, type ScriptSettings } from './script-settings.js';
import type { Name, OptionNode, QueryNode } from './syntax/query-node.js';
import type { ColumnNode, CreateTable, Insert, OnExisting, Statement, TableNode } from './syntax/statement-node.js';
import { bindColumns, indexOfColumn } from './tables/columns.js';
import { checkConnectorName } from './tables/connectors.js';
import { mergeLike } from './tables/like.js';
import { writtenColumnsOf } from './tables/sink-table.js';
import { TableTranslator } from './tables/table-translator.js';

export interface SessionOptions {
  readonly catalog: Catalog;
  readonly env: Variables;
  /** The clock for a SELECT that reads no table, in epoch milliseconds. */
  readonly now?: () => number;
  /** What holds until a SET says otherwise. */
  readonly timeZone?: string;
  readonly dialect?: Dialect;
  readonly functionModules?: readonly string[];
}

/** Rows that a pipeline must run to get. Without a table they are printed. */
export interface Job {
  readonly kind: 'job';
  readonly place: Place;
  readonly relation: Relation;
  readonly table?: TableNode;
}

/** Takes statements one by one, for a script or for the shell. A statement that throws changes nothing. */
export class SqlSession {
  readonly tables: TableTranslator;
  limits = new Limits();
  namespace: Namespace = new Map();
  private readonly store: SettingStore;
  private readonly planners = new Map<string, QueryPlanner>();
  private createdModules: readonly string[];

  constructor(private readonly options: SessionOptions) {
    this.createdModules = options.functionModules ?? [];
    this.store = new SettingStore(options);
    this.tables = new TableTranslator(options.catalog, (nodes) => nodes.map((node) => this.expand(node)));
  }

  get settings(): ScriptSettings {
    const settings = this.store.current;
    return { ...settings, functionModules: [...new Set([...settings.functionModules, ...this.createdModules])] };
  }

  environment(): Promise<Environment> {
    const { query, functionModules } = this.settings;
    return loadEnvironment({ ...query, functionModules });
  }

  /** The limits are for a script. In the shell, each statement counts as one. */
  renewLimits(): void {
    this.limits = new Limits();
  }

  async execute(statement: Statement): Promise<Job | Printout | undefined> {
    switch (statement.kind) {
      case 'set': {
        const option = this.expand(statement.option);
        if (option.key === functionsKey) await this.loadFunctions(modulesOf(option), option.place);
        const note = this.store.set(option);
        if (note !== undefined) this.tables.findings.notes.push(note);
        return undefined;
      }
      case 'reset':
        this.store.reset(statement.key);
        return undefined;
      case 'create-function':
        await this.createFunction(statement.name, statement.module);
        return undefined;
      case 'drop':
        if (!statement.ifExists) lookUp(this.namespace, statement.name);
        this.namespace = new Map([...this.namespace].filter(([name]) => name !== statement.name.text));
        return undefined;
      case 'create-view':
        if (!this.mayDefine(statement.name, statement.onExisting)) return undefined;
        this.define(statement.name, { kind: 'view', view: statement, namespace: this.namespace }, await this.planner());
        return undefined;
      case 'create-table':
        return this.mayDefine(statement.name, statement.onExisting)
          ? this.createTable(statement, await this.planner())
          : undefined;
      case 'describe':
        return this.describe(statement.name, await this.planner());
      case 'insert':
        return this.insert(statement, await this.planner());
      case 'query':
        return this.query(statement.query, await this.planner());
    }
  }

  private expand(option: OptionNode): OptionNode {
    const problems: Problem[] = [];
    const value = expandVariables(option.value, this.options.env, option.place, problems);
    if (value === undefined) throw new PipelineError(problems);
    return { ...option, value };
  }

  /** One for each set of settings, so that a table that two INSERTs read is one source. */
  private async planner(): Promise<QueryPlanner> {
    const settings = this.settings.query;
    const environment = await this.environment();
    const key = JSON.stringify(settings);
    const context = {
      environment,
      settings,
      stateTtl: this.settings.stateTtl,
      limits: this.limits,
      notes: this.tables.findings.notes,
    };
    let planner = this.planners.get(key);
    if (planner === undefined) {
      planner = new QueryPlanner(context, this.tables);
      this.planners.set(key, planner);
    }
    // Functions may have been created since.
    planner.context = context;
    return planner;
  }

  private async loadFunctions(functionModules: readonly string[], place: Place): Promise<Environment> {
    try {
      return await loadEnvironment({ ...this.settings.query, functionModules });
    } catch (error) {
      if (!(error instanceof PipelineError)) throw error;
      throw new PipelineError(error.problems.map((problem) => ({ ...problem, place: problem.place ?? place })));
    }
  }

  private async createFunction(name: Name, module: Name): Promise<void> {
    const path = resolve(this.expand({ key: 'AS', value: module.text, place: module.place }).value);
    const { userFunctions } = await this.loadFunctions([path], module.place);
    if (!userFunctions.has(name.text.toUpperCase())) {
      const advice = didYouMean(name.text, userFunctions.keys());
      throw new PipelineError(`${quote(module.text)} exports no function ${quote(name.text)}${advice}`, name.place);
    }
    this.createdModules = [...this.createdModules, path];
  }

  private mayDefine({ text, place }: Name, onExisting: OnExisting): boolean {
    if (!this.namespace.has(text)) return true;
    if (onExisting === 'fail') throw new PipelineError(`there is already a table or a view ${quote(text)}`, place);
    return onExisting === 'replace';
  }

  private define(name: Name, definition: Definition, planner: QueryPlanner): void {
    if (definition.kind === 'view') planner.planDefinition(definition);
    else {
      const { table } = definition;
      this.limits.checkColumns(table.columns.length, name.place);
      this.limits.spend(table.columns.length + table.options.length, name.place);
      checkConnectorName(table.options.map((option) => this.expand(option)));
      const columns = bindColumns(table, planner.context.environment);
      if (table.watermark !== undefined) indexOfColumn(columns, table.watermark.column);
    }
    this.namespace = new Map(this.namespace).set(name.text, definition);
  }

  private createTable(statement: CreateTable, planner: QueryPlanner): Job | undefined {
    const { name, like, query, options } = statement;
    if (query === undefined) {
      const table = like === undefined ? statement : mergeLike(statement, tableNamed(this.namespace, like.table), like);
      this.define(name, { kind: 'table', table }, planner);
      return undefined;
    }
    // Confluent Cloud gives such a table a topic. With nowhere to write to, it is a view.
    if (options.length === 0 && statement.columns.length === 0) {
      this.define(name, { kind: 'view', view: { name, query }, namespace: this.namespace }, planner);
      return undefined;
    }
    const relation = planner.planQuery(query, this.namespace);
    const selected = relation.columns.map(({ name: text, type }): ColumnNode => {
      const declared = statement.columns.find((column) => column.name.text === text);
      return declared ?? { kind: 'stored', name: { text, place: name.place }, type, notNull: false, virtual: false };
    });
    const table = {
      ...statement,
      columns: [...statement.columns.filter((own) => !selected.includes(own)), ...selected],
    };
    const job = this.jobInto(
      table,
      relation,
      selected.map((column) => column.name),
      name.place,
      planner,
    );
    this.define(name, { kind: 'table', table }, planner);
    return job;
  }

  private insert({ table: { name, options }, query, columnNames, place }: Insert, planner: QueryPlanner): Job {
    const declared = tableNamed(this.namespace, name);
    const table = options.length === 0 ? declared : { ...declared, options: [...declared.options, ...options] };
    return this.jobInto(table, planner.planQuery(query, this.namespace), columnNames, place, planner);
  }

  private jobInto(
    table: TableNode,
    query: Relation,
    columnNames: readonly Name[] | undefined,
    place: Place,
    planner: QueryPlanner,
  ): Job {
    if (table.columns.length === 0) return { kind: 'job', place, relation: query, table };
    const { environment } = planner.context;
    const written = new Set(writtenColumnsOf(table).map(({ name }) => name.text));
    const columns = bindColumns(table, environment).filter(({ name }) => written.has(name));
    const relation = assign(query, { table: table.name.text, place, columns, columnNames }, environment);
    return { kind: 'job', place, relation: this.limits.check(relation, place), table };
  }

  private query(query: QueryNode, planner: QueryPlanner): Job | Printout {
    const { place } = query;
    const { environment } = planner.context;
    const relation = planner.planQuery(query, this.namespace);
    if (!readsNoTable(relation)) return { kind: 'job', place, relation };
    const rows = constantRows(relation, environment, (this.options.now ?? Date.now)(), place);
    return resultOf(relation.columns, rows, environment);
  }

  private describe(name: Name, planner: QueryPlanner): Printout {
    const definition = lookUp(this.namespace, name);
    if (definition.kind === 'view') return describeRelation(planner.planDefinition(definition));
    return describeTable(definition.table, bindColumns(definition.table, planner.context.environment));
  }
}

export function tableNamed(namespace: Namespace, name: Name): TableNode {
  const definition = lookUp(namespace, name);
  if (definition.kind === 'table') return definition.table;
  throw new PipelineError(`${quote(name.text)} is a view, and a table is needed here`, name.place);
}

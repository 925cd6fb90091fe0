import { appendTo } from '../../../protocol/append-to.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import { agentKey, agentOf, labelSql, nameWithTenant, type Agent } from '../../reconstruct/model/agent-key.ts'

/** So many keys, or names that are not simply a label, fit in a query's parameter. */
const MAX_BOUND = 1000

/**
 * What agents are called outside a thread. A tenant's agent goes by its latest label, with its tenant after that if
 * another agent has the same. Only so do two tenants with one label stay two, and a renamed one stay one.
 */
export class AgentNames {
  /** Whether no agent has a tenant, so that every key is a name. */
  readonly isPlain: boolean
  /** What `sql` binds. */
  readonly parameters: Parameters
  /** The latest label of each tenant that has reported. */
  readonly labelsByTenant = new Map<string, string>()
  readonly #names = new Map<string, string>()
  readonly #keysByName = new Map<string, string[]>()
  readonly #keysByLabel = new Map<string, string[]>()
  readonly #currentLabels = new Set<string>()

  /** `keys` has the most recently heard first. Each label of a tenant that `runsSeveral` is an agent of its own. */
  constructor(keys: string[] = [], runsSeveral: ReadonlySet<string> = new Set()) {
    const current = new Map<string, Agent>()
    for (const key of keys) {
      const { label, tenant } = agentOf(key)
      if (tenant !== null && !this.labelsByTenant.has(tenant)) this.labelsByTenant.set(tenant, label)
      const latest = tenant === null || runsSeveral.has(tenant) ? undefined : this.labelsByTenant.get(tenant)
      current.set(key, { label: latest ?? label, tenant })
      appendTo(this.#keysByLabel, label, key)
    }

    const users = new Map<string, Set<string>>()
    for (const agent of current.values())
      users.set(agent.label, (users.get(agent.label) ?? new Set()).add(agentKey(agent)))
    for (const [key, agent] of current) {
      const name = users.get(agent.label)?.size === 1 ? agent.label : nameWithTenant(agent)
      this.#names.set(key, name)
      this.#currentLabels.add(agent.label)
      appendTo(this.#keysByName, name, key)
    }

    const unlikeLabels = [...this.#names].filter(([key, name]) => name !== agentOf(key).label).slice(0, MAX_BOUND)
    this.isPlain = keys.every((key) => agentOf(key).tenant === null)
    // `transform` takes no empty list.
    this.parameters = {
      agentKeys: [' ', ...unlikeLabels.map(([key]) => key)],
      agentNames: ['', ...unlikeLabels.map(([, name]) => name)],
    }
  }

  nameOf(key: string): string {
    return this.#names.get(key) ?? agentOf(key).label
  }

  /** `nameOf`, as SQL. */
  sql(key: string): string {
    if (this.isPlain) return key
    return `transform(toString(${key}), {agentKeys: Array(String)}, {agentNames: Array(String)}, toString(${labelSql(key)}))`
  }

  /** The keys of the agent with this name, or else of all that have had it as their label. */
  keysOf(name: string): string[] {
    return (this.#keysByName.get(name) ?? this.#keysByLabel.get(name) ?? [name]).slice(0, MAX_BOUND)
  }

  /** Whether every agent that had this label has since been renamed. */
  isFormer(label: string): boolean {
    return this.#keysByLabel.has(label) && !this.#currentLabels.has(label)
  }
}

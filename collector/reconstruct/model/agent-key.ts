import type { HeardReport } from './heard-report.ts'
import { shortPseudonymOf } from './pseudonym.ts'

// A tenant's agent goes by a label, which another tenant may use too. So rows hold it under a *key* that has both. The key
// of an agent with no tenant is its label. Any other starts with a space, which no reported name does.

const KEY = /^ (\S*) /
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i

export interface Agent {
  label: string
  tenant: string | null
}

export function agentKey({ label, tenant }: Agent): string {
  return tenant === null ? label : ` ${encodeURIComponent(tenant)} ${label}`
}

export function agentOf(key: string): Agent {
  const [start, tenant] = KEY.exec(key) ?? []
  if (start === undefined) return { label: key, tenant: null }
  return { label: key.slice(start.length), tenant: decodeURIComponent(tenant ?? '') }
}

/** SQL for the label in a key. */
export function labelSql(key: string): string {
  return `replaceRegexpOne(${key}, '^ [^ ]* ', '')`
}

/** What an agent is called beside another with the same label. */
export function nameWithTenant({ label, tenant }: Agent): string {
  return tenant === null ? label : `${label} (${UUID.test(tenant) ? tenant.slice(0, 8) : tenant})`
}

/** The labels that more than one tenant uses. */
function sharedLabels(agents: Agent[]): Set<string> {
  const tenants = new Map<string, string>()
  const shared = new Set<string>()
  for (const { label, tenant } of agents) {
    if (tenant === null) continue
    if ((tenants.get(label) ?? tenant) !== tenant) shared.add(label)
    tenants.set(label, tenant)
  }
  return shared
}

/** What the agents with these keys are called in a thread that has them all. */
export function namesInThread(keys: string[]): string[] {
  const agents = keys.map(agentOf)
  const shared = sharedLabels(agents)
  return agents.map((agent) => (shared.has(agent.label) ? nameWithTenant(agent) : agent.label))
}

/** A thread's reports, with the handlers that share a label given their names in it. It may return the same list. */
export function namedApart<Heard extends HeardReport>(reports: Heard[]): Heard[] {
  const agentIn = ({ report }: Heard): Agent => ({
    label: report.handler ?? '',
    tenant: report.operator?.tenant ?? null,
  })
  const shared = sharedLabels(reports.map(agentIn))
  shared.delete('')
  if (!shared.size) return reports
  return reports.map((heard) => {
    const agent = agentIn(heard)
    if (!shared.has(agent.label)) return heard
    return { ...heard, label: agent.label, report: { ...heard.report, handler: nameWithTenant(agent) } }
  })
}

/** By its name in a thread, each agent of it that has a tenant. One report that names the tenant speaks for the rest. */
export function tenantAgentsIn(reports: readonly HeardReport[]): Map<string, Agent> {
  const agents = new Map<string, Agent>()
  for (const { report, label } of reports) {
    const tenant = report.operator?.tenant
    if (tenant && report.handler !== null && !agents.has(report.handler))
      agents.set(report.handler, { label: label ?? report.handler, tenant })
  }
  return agents
}

/** Whoever made some reports: every agent with a label, or a tenant's. */
export type Reporter = { handler: string } | { tenant: string }

/** Other tenants' rows hold a tenant's agent under a pseudonym. */
export function isAgentOf(reporter: Reporter, key: string): boolean {
  const { label, tenant } = agentOf(key)
  if ('handler' in reporter) return label === reporter.handler
  return tenant === reporter.tenant || tenant === shortPseudonymOf(reporter.tenant)
}

import type { Config } from './config.ts'

/** The tenants that have a reader or a channel of their own. Alerts and problems' lives are kept for these alone. */
export function watchedTenants({ access, alerts }: Pick<Config, 'access' | 'alerts'>): string[] {
  return [...new Set([...(access?.grants ?? []), ...alerts.channels].flatMap(({ tenants }) => tenants ?? []))]
}

/** The tenants whose threads a reader sees. `null` is the platform, which sees every report as it came. */
export type Tenants = readonly string[] | null

/** The audience of what is kept for the platform. That of what is kept for a tenant is its id. */
export const PLATFORM = ''

export function audiencesOf(tenants: Tenants): readonly string[] {
  return tenants ?? [PLATFORM]
}

export function tenantsOf(audience: string): Tenants {
  return audience === PLATFORM ? null : [audience]
}

/** What is left to a reader who asks for one tenant. It is nothing if that is not theirs. */
export function narrowedTo(tenant: string | undefined, tenants: Tenants): Tenants {
  if (!tenant) return tenants
  return tenants === null || tenants.includes(tenant) ? [tenant] : []
}

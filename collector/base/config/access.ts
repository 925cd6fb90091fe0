import { z } from 'zod'
import { durationSchema } from './durations.ts'
import { token } from './settings.ts'

/** Each may do all that those before it may. */
export const ROLES = ['viewer', 'operator', 'admin'] as const
export type Role = (typeof ROLES)[number]

export function covers(role: Role | null, needed: Role): boolean {
  return role !== null && ROLES.indexOf(role) >= ROLES.indexOf(needed)
}

const name = z.string().trim().min(1).max(256)
const header = z.string().regex(/^[\w-]+$/, 'expected the name of a header')

/** An empty list is refused, since whoever wrote it may have meant either none or all. */
export const tenantsSchema = z
  .array(
    z.string('expected a tenant’s id; quote one that is all digits').trim().min(1).max(256),
    'expected a list of tenants',
  )
  .min(1, 'expected at least one tenant; leave it out for all')
  .optional()

const proxySchema = z.strictObject({
  secret: z
    .string('expected the secret that the proxy sends; quote one that is all digits')
    .regex(/^[!-~]+$/, 'must not be empty, and must be printable ASCII with no spaces')
    .describe('The proxy sends it as X-Didtrace-Proxy-Secret'),
  'user-header': header.default('X-Forwarded-User'),
  'groups-header': header.default('X-Forwarded-Groups'),
  'groups-separator': z.enum([',', '|']).optional().describe('By default both separate groups'),
})

const grantSchema = z
  .strictObject({
    group: name.optional(),
    user: name.optional(),
    token: token.optional(),
    name: name.optional().describe('What the audit log calls the holder of the token'),
    role: z.enum(ROLES),
    tenants: tenantsSchema.describe('Without it, the grant covers all tenants and the platform’s own reports'),
  })
  .refine(
    ({ group, user, token }) => [group, user, token].filter((one) => one !== undefined).length === 1,
    'expected one of group, user and token',
  )
  .refine(({ token, name }) => token === undefined || name !== undefined, 'a token needs a name')

export const accessSchema = z
  .strictObject({
    proxy: proxySchema.optional(),
    grants: z.array(grantSchema).default([]),
    ingest: z
      .array(z.strictObject({ token, tenant: name }))
      .default([])
      .describe('Whatever is posted with one of these tokens is its tenant’s'),
    'audit-retention': durationSchema.prefault('365d'),
  })
  .refine(({ proxy, grants }) => proxy || grants.every(({ token }) => token !== undefined), {
    path: ['grants'],
    error: 'a grant to a user or a group needs access.proxy',
  })

export type AccessConfig = z.output<typeof accessSchema>

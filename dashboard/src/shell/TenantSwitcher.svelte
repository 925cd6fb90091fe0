<script lang="ts">
  import type { TenantList } from '../../../collector/threads/totals/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { session } from '../api/session.svelte.ts'
  import Select from '../ui/Select.svelte'
  import { address } from './address.svelte.ts'
  import { windowHref } from './time-window.ts'

  /** `page` is the page to stay on. Filters and ids belong to the tenant that is left, so only the time is kept. */
  const { tenants, page }: { tenants: string[]; page: string } = $props()

  const named = new Query((signal) => get<TenantList>('/api/tenants?tenant=', signal), { everyMs: 60_000 })
  const labels = $derived(tenants.map((tenant) => named.data?.tenants.find((one) => one.tenant === tenant)?.label))
  const options = $derived(
    tenants.map((tenant, index) => {
      const label = labels[index]
      const isShared = labels.filter((other) => other === label).length > 1
      return { value: tenant, label: !label ? tenant : isShared ? `${label} (${tenant})` : label }
    }),
  )
</script>

<Select
  label="Tenant"
  value={session.tenant}
  options={[{ value: '', label: 'All my tenants' }, ...options]}
  onchange={(tenant) => address.go(windowHref(page, { tenant: tenant || null }))}
/>

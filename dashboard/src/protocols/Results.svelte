<script lang="ts">
  import { groups } from 'd3-array'
  import type { Results } from '../../../collector/threads/totals/results.ts'
  import { queryWindow } from '../api/window-query.ts'
  import { formatCount, formatShare } from '../format/quantity.ts'
  import { address } from '../shell/address.svelte.ts'
  import { href } from '../shell/href.ts'
  import { windowQuery } from '../shell/time-window.ts'
  import Badge from '../ui/Badge.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import ResultChart from './ResultChart.svelte'
  import { countOf, results } from './results.ts'

  const HOUR_MS = 3_600_000
  const MOST_ROWS = 50
  const { range, protocol, tenant } = $derived(address.parameters)
  const isHourly = $derived(/^\d+[mh]$/.test(range ?? ''))
  const series = queryWindow<Results>('/api/results', () => ({ protocol, tenant, step: isHourly ? '1h' : '1d' }))
  const byProtocol = queryWindow<Results>('/api/results', () => ({ tenant, step: 'all' }))
  const byTenant = queryWindow<Results>('/api/results', () => ({ protocol, step: 'all', by: 'tenant' }))
  const columns = results.toReversed()
</script>

{#snippet table(by: 'protocol' | 'tenant', title: string, answer: Results | undefined)}
  {@const rows = groups(answer?.results ?? [], (total) => total[by] ?? '').sort(
    (a, b) => countOf(b[1]) - countOf(a[1]),
  )}
  {#if rows.some(([name]) => name !== '')}
    <table aria-label="Results by {by}">
      <thead>
        <tr>
          <th>{title}</th>
          <th class="number">Threads</th>
          {#each columns as { label, tone } (label)}<th class="number"><Badge {tone} {label} /></th>{/each}
        </tr>
      </thead>
      <tbody>
        {#each rows.slice(0, MOST_ROWS) as [name, totals] (name)}
          {@const isChosen = name === address.parameters[by]}
          <tr>
            <td>
              {#if name}
                <button
                  class="link clip"
                  aria-pressed={isChosen}
                  onclick={() => address.change({ [by]: isChosen ? null : name })}
                >
                  {name}
                </button>
              {:else}<span class="muted">None</span>{/if}
            </td>
            <td class="number">{formatCount(countOf(totals))}</td>
            {#each columns as { result } (result)}
              {@const count = countOf(totals, result)}
              <td class="number">
                {formatCount(count)} <span class="muted">{formatShare(count, countOf(totals))}</span>
              </td>
            {/each}
          </tr>
        {/each}
      </tbody>
    </table>
    {#if rows.length > MOST_ROWS}<footer class="muted small">
        The CSV has the other {rows.length - MOST_ROWS}.
      </footer>{/if}
  {/if}
{/snippet}

<Loaded query={series} what="the results">
  {#snippet children({ results: totals })}
    {#if totals.length > 0 || protocol || tenant}
      <section class="card" aria-labelledby="results">
        <header>
          <h2 id="results">Results by {isHourly ? 'hour' : 'day (UTC)'}</h2>
          {#each Object.entries({ protocol, tenant }).filter(([, name]) => name) as [by, name] (by)}
            <button class="tag" title="Show all" onclick={() => address.change({ [by]: null })}>{name} ×</button>
          {/each}
          <a
            class="link push"
            download
            href={href('/api/results', { ...windowQuery(), protocol, tenant, by: 'tenant', format: 'csv' })}
          >
            Download CSV
          </a>
        </header>
        {#if totals.length > 0}<ResultChart {totals} stepMs={isHourly ? HOUR_MS : 24 * HOUR_MS} />{/if}
        <div class="tables">
          {@render table('protocol', 'Protocol', byProtocol.data)}
          {@render table('tenant', 'Tenant', byTenant.data)}
        </div>
      </section>
    {/if}
  {/snippet}
</Loaded>

<style>
  .tables {
    overflow-x: auto;
  }

  table {
    min-width: 820px;
    table-layout: fixed;
  }

  button[aria-pressed='true'] {
    font-weight: 650;
  }
</style>

<script lang="ts">
  import type { Protocols } from '../../../collector/threads/totals/schemas.ts'
  import { queryWindow } from '../api/window-query.ts'
  import Heading from '../ui/Heading.svelte'
  import LiveButton from '../ui/LiveButton.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import NothingInWindow from '../ui/NothingInWindow.svelte'
  import TimeWindow from '../ui/TimeWindow.svelte'
  import Funnel from './Funnel.svelte'

  const query = queryWindow<Protocols>('/api/protocols')
</script>

<Heading title="Protocols" about="How far threads get, where they drop out, and how long each step takes.">
  <TimeWindow /><LiveButton />
</Heading>

<Loaded {query} what="the protocols">
  {#snippet children({ protocols, truncated })}
    {#each protocols as funnel (`${funnel.name}/${funnel.version}`)}
      <Funnel {funnel} />
    {:else}
      <NothingInWindow title="No protocols" />
    {/each}
    {#if truncated}<p class="muted">Only the busiest protocols and steps are shown.</p>{/if}
  {/snippet}
</Loaded>

<script lang="ts">
  import type { Rejections } from '../../../collector/http/schemas.ts'
  import { get } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import Loaded from '../ui/Loaded.svelte'
  import Time from '../ui/Time.svelte'

  const query = new Query((signal) => get<Rejections>('/api/rejections', signal), { everyMs: 2000 })
</script>

<Loaded {query} what="the rejected reports">
  {#snippet children({ rejections })}
    <section class="card">
      <header><h2>Recently rejected</h2></header>
      <ul class="divided">
        {#each rejections as { at, reason, excerpt }, index (index)}
          <li class="padded">
            <span class="muted"><Time {at} /></span>
            <div>
              <p class="ink" data-tone="error">{reason}</p>
              <code class="muted">{excerpt}</code>
            </div>
          </li>
        {:else}
          <li class="padded muted">
            Nothing since the collector started. A refused report shows here, with the reason.
          </li>
        {/each}
      </ul>
    </section>
  {/snippet}
</Loaded>

<style>
  li {
    display: flex;
    gap: 16px;
    padding-block: 10px;
  }
</style>

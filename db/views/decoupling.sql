create view jacobian_entries as
select l.study_id, u.*
from store.links l join store.jacobian_entries e using (result_id),
    unnest(e.row_index, e.column_index, e.equation, e.variable, e.value, e.shift, e.gco, e.frequency_hz, e.delayed)
    u (row_index, column_index, equation, variable, value, shift, gco, frequency_hz, delayed);

comment on view jacobian_entries is 'The pattern of Newton''s matrix, with each entry''s effect on the modes of 0.1-2 Hz.';
comment on column jacobian_entries.row_index is 'The equation''s place in the matrix, from 1.';
comment on column jacobian_entries.column_index is 'The variable''s place in the matrix, from 1.';
comment on column jacobian_entries.equation is 'An equation goes by the name of its variable.';
comment on column jacobian_entries.variable is 'By which it is differentiated.';
comment on column jacobian_entries.value is 'At the start. It is 0 on the idle side of a limiter, for one.';
comment on column jacobian_entries.shift is 'To first order, the largest shift of a mode over its modulus, if this entry alone is delayed.';
comment on column jacobian_entries.gco is 'The largest geometric measure of a mode''s joint controllability and observability through it.';
comment on column jacobian_entries.frequency_hz is 'Of the mode that shifts most; 0 if none does.';
comment on column jacobian_entries.delayed is 'Whether it is read one step late. The other entries are the decoupled pattern.';

create view decoupling_steps as
select l.study_id, step_s, error, first_order, admissible
from store.links l join store.decoupling_steps using (result_id);

comment on view decoupling_steps is 'The curve of the decoupling''s error against the step.';
comment on column decoupling_steps.step_s is 'The step, which is the delay.';
comment on column decoupling_steps.error is 'The largest shift of a mode over its modulus, from the delayed system''s roots. Null where a root is lost.';
comment on column decoupling_steps.first_order is 'The same, to first order.';
comment on column decoupling_steps.admissible is 'Whether the step is at most the finding max_step_s.';

create view decoupling_modes as
select l.study_id, u.re, u.im, u.im / (2 * pi()) as frequency_hz, u.first_order_re, u.first_order_im,
    nullif(u.delayed_re, 'NaN') as delayed_re, nullif(u.delayed_im, 'NaN') as delayed_im
from store.links l join store.decoupling_modes m using (result_id),
    unnest(m.re, m.im, m.first_order_re, m.first_order_im, m.delayed_re, m.delayed_im)
    u (re, im, first_order_re, first_order_im, delayed_re, delayed_im);

comment on view decoupling_modes is 'The modes for which max_error is held, and where the delays move them at the study''s step.';
comment on column decoupling_modes.re is 'The real part without the delays, 1/s.';
comment on column decoupling_modes.im is 'The imaginary part without them, rad/s.';
comment on column decoupling_modes.frequency_hz is 'The frequency without them.';
comment on column decoupling_modes.first_order_re is 'The real part with them, to first order.';
comment on column decoupling_modes.first_order_im is 'The imaginary part with them, to first order.';
comment on column decoupling_modes.delayed_re is 'The real part of the delayed system''s root. In a large model, null for all but those that shift most.';
comment on column decoupling_modes.delayed_im is 'Its imaginary part.';

create view decoupling_runs as
select l.study_id, run, nonzeros, factor_nonzeros, blocks, steps, newton_iterations, factorizations, r.seconds
from store.links l join store.decoupling_runs r using (result_id);

comment on view decoupling_runs is 'The work of the decoupled simulation, beside that of the exact one.';
comment on column decoupling_runs.run is 'exact or decoupled.';
comment on column decoupling_runs.nonzeros is 'Of Newton''s matrix at the start.';
comment on column decoupling_runs.factor_nonzeros is 'Of its factors. What exceeds nonzeros is fill.';
comment on column decoupling_runs.blocks is 'The diagonal blocks into which it falls. Each is factored on its own.';
comment on column decoupling_runs.steps is 'The steps taken.';
comment on column decoupling_runs.newton_iterations is 'Over the whole run.';
comment on column decoupling_runs.factorizations is 'Over the whole run.';
comment on column decoupling_runs.seconds is 'Processor time of the integration, its restarts at events included.';

create view decoupling_errors as
select l.study_id, u.*
from store.links l join store.decoupling_errors e using (result_id),
    unnest(e.variable, e.error, e.swing) u (variable, error, swing);

comment on view decoupling_errors is 'How far each recorded signal of the decoupled simulation strays from the exact one.';
comment on column decoupling_errors.variable is 'Such as gen.102:1.omega.';
comment on column decoupling_errors.error is 'The largest distance between the two runs.';
comment on column decoupling_errors.swing is 'How far apart its extremes lie in the exact run.';

create view store.unnested_factors as
select t.result_id, t.mode, u.variable, t.kind, u.re, u.im, store.modulus(u.re, u.im) as magnitude
from store.factors t, unnest(t.variable, t.re, t.im) u (variable, re, im);

create view participation as
select l.study_id, mode, variable, kind, re, im, magnitude
from store.links l join store.unnested_factors using (result_id);

comment on view participation is
    'Participation factors. Above 1,000 variables a mode''s smallest are left out; their moduli sum to under 0.01.';
comment on column participation.mode is 'As in the view modes.';
comment on column participation.variable is 'Such as gen.102:1.omega.';
comment on column participation.kind is 'state or output.';
comment on column participation.re is 'The real part. A mode''s complex state factors sum to 1.';
comment on column participation.im is 'The imaginary part.';
comment on column participation.magnitude is 'The modulus.';

create view mode_shapes as
select l.study_id, t.mode, u.variable, u.re, u.im, store.modulus(u.re, u.im) as magnitude,
    degrees(atan2(u.im, u.re)) as angle_deg
from store.links l join store.shapes t using (result_id), unnest(t.variable, t.re, t.im) u (variable, re, im);

comment on view mode_shapes is 'How the machines'' speeds move in each mode; with no machines, how the states do.';
comment on column mode_shapes.mode is 'As in the view modes.';
comment on column mode_shapes.variable is 'Such as gen.102:1.omega.';
comment on column mode_shapes.re is 'The real part of the right eigenvector, scaled so that the largest entry is 1.';
comment on column mode_shapes.im is 'The imaginary part.';
comment on column mode_shapes.magnitude is 'The modulus.';
comment on column mode_shapes.angle_deg is 'The phase. Machines about 180 degrees apart swing against each other.';

create view mode_leaders as
select l.study_id, t.mode, u.rank, u.device, u.share
from store.links l join store.leaders t using (result_id),
    unnest(t.device, t.share) with ordinality u (device, share, rank);

comment on view mode_leaders is 'The ten devices that take the largest part in each mode.';
comment on column mode_leaders.mode is 'As in the view modes.';
comment on column mode_leaders.rank is 'From 1 for the largest share.';
comment on column mode_leaders.device is 'Such as gen.102:1 or exciter.102:1. In a system of matrices, a state.';
comment on column mode_leaders.share is 'The moduli of its states'' factors, as a fraction of those of all states.';

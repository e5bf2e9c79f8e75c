//! The behaviour that the kinds of unit share.

use twactor::prelude::*;

use super::body::Body;
use super::map::{Map, Place, Terrain};
use super::sector::Contact;

/// The minutes that a report to a sector or a depot takes, and a sector's answer.
pub const SIGNAL: f64 = 0.125;

/// Anything on the map that can be hit.
#[sim_object]
pub trait Unit {
    fn body(&self) -> &Body;

    fn body_mut(&mut self) -> &mut Body;

    /// Takes a hit. A kind with protection overrides this.
    #[handler]
    fn hit(&mut self, cx: &Context<Self>, damage: f64) {
        self.suffer(cx, damage);
    }

    /// An override cannot call the handler's default body, so that is a method of its own.
    fn suffer(&mut self, cx: &Context<Self>, damage: f64) {
        self.body_mut().strength -= damage;
        if self.body().strength <= 0.0 {
            self.leave_the_field(cx, false);
        }
    }

    /// Retires the unit. Shots that are in flight to it will be dropped, and so will its timers.
    fn leave_the_field(&mut self, cx: &Context<Self>, has_broken_through: bool) {
        let (Body { kind, place, depot, .. }, map) = (*self.body(), cx.constant::<Map>());
        cx.send_in(SIGNAL, map.sector(place).leave(Addr::upcast(cx.me())));
        cx.send_in(SIGNAL, depot.strike_off(kind, has_broken_through));
        if map.is_logged {
            let fate = if has_broken_through { "breaks through" } else { "is destroyed" };
            writeln!(cx, "{:7.2} {} {fate} at {}/{}", cx.now(), cx.name(), place.row, place.column);
        }
        self.sign_off(cx);
        cx.retire();
    }

    /// What else a kind does as it leaves.
    fn sign_off(&self, _cx: &Context<Self>) {}
}

/// A unit that advances from sector to sector.
#[sim_object]
pub trait Mover: Unit {
    /// The minutes that it takes to cross a sector.
    fn crossing_time(&self, terrain: Terrain) -> f64;

    /// Whether it stays where it is for now.
    fn holds(&self, _now: f64) -> bool {
        false
    }

    /// Reports to the sector that it is in, and starts to cross it.
    fn arrive(&self, cx: &Context<Self>) {
        let Body { side, place, .. } = *self.body();
        let contact = Contact { unit: Addr::upcast(cx.me()), side };
        cx.send_in(SIGNAL, cx.constant::<Map>().sector(place).enter(contact));
        self.march(cx);
    }

    fn march(&self, cx: &Context<Self>) {
        let terrain = cx.constant::<Map>().terrain(self.body().place);
        cx.send_in(self.crossing_time(terrain), cx.me().advance());
    }

    /// Goes on to the next sector. One time in five, that is in a neighbouring row.
    #[handler]
    fn advance(&mut self, cx: &Context<Self>) {
        let (Body { side, place, .. }, map) = (*self.body(), cx.constant::<Map>());
        if self.holds(cx.now()) {
            return self.march(cx);
        }
        let Some(ahead) = place.ahead(side) else { return self.leave_the_field(cx, true) };
        let drift = match cx.rng().random_range(0..10) {
            0 => -1,
            1 => 1,
            _ => 0,
        };
        let row = ahead.row.saturating_add_signed(drift).min(map.rows() - 1);
        cx.send_in(SIGNAL, map.sector(place).leave(Addr::upcast(cx.me())));
        self.body_mut().place = Place { row, ..ahead };
        self.arrive(cx);
    }
}

/// A unit that looks for enemies in its own sector and in those ahead.
#[sim_object]
pub trait Sensor: Unit {
    /// How many sectors ahead it sees.
    fn range(&self) -> usize {
        1
    }

    /// Looks now, and again every two minutes.
    #[handler]
    fn scan(&self, cx: &Context<Self>) {
        let (Body { side, place, .. }, map) = (*self.body(), cx.constant::<Map>());
        let seen =
            std::iter::successors(Some(place), |place| place.ahead(side)).take(1 + self.range());
        let me = Addr::upcast(cx.me());
        cx.send_all_in(SIGNAL, seen, |place| map.sector(place).survey(me, side, place));
        cx.send_in(2.0, cx.me().scan());
    }

    /// A sector has shown it an enemy.
    #[handler]
    fn spot(&mut self, cx: &Context<Self>, enemy: Addr<dyn Unit>, place: Place);
}

/// What a fighter's weapon does.
pub struct Weapon {
    pub damage: f64,
    /// The chance that a shot hits.
    pub accuracy: f64,
    /// The minutes from one shot until the next can be fired.
    pub reload: f64,
}

/// A unit that fires straight at an enemy.
#[sim_object]
pub trait Fighter: Mover + Sensor {
    fn weapon(&self) -> Weapon;

    fn is_loaded(&mut self) -> &mut bool;

    /// Fires, unless it is reloading. The shot takes half a minute.
    fn fire_at(&mut self, cx: &Context<Self>, enemy: Addr<dyn Unit>) {
        let Weapon { damage, accuracy, reload } = self.weapon();
        if std::mem::take(self.is_loaded()) {
            cx.send_in(reload, cx.me().finish_reloading());
            if cx.rng().random_bool(accuracy) {
                cx.send_in(0.5, enemy.hit(damage));
            }
        }
    }

    #[handler]
    fn finish_reloading(&mut self) {
        *self.is_loaded() = true;
    }
}

/// What the `#[init]` of every kind does.
pub fn deploy<T: Mover + Sensor>(unit: &T, cx: &Context<T>) {
    unit.arrive(cx);
    cx.send_in(1.0, cx.me().scan());
}

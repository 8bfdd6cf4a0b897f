//! A board for trials: a cable in place of a radio, settings in RAM, and no bootloader.

use core::cell::{Cell, RefCell};
use core::time::Duration;

use embedded_storage_async::nor_flash::NorFlash;
use netloom::addr::Ipv4Prefix;
use netloom::net::Clock;
use netloom::update::Image;
use netloom_smoltcp::{Config, Stack};

use crate::{Board, Settings};

/// A board for the simulator, TAP and QEMU.
#[derive(Debug)]
pub struct Wired<'s, F> {
    stack: Stack<'s>,
    flash: F,
    settings: RefCell<Option<Settings>>,
    /// The last update. It takes any, where a product checks a signature.
    pub installed: Cell<Option<Image>>,
}

impl<'s, F> Wired<'s, F> {
    /// Fresh from the factory. `flash` is a handle, whose clones are the same chip.
    pub fn new(stack: Stack<'s>, flash: F) -> Self {
        Self {
            stack,
            flash,
            settings: RefCell::new(None),
            installed: Cell::new(None),
        }
    }
}

impl<F: NorFlash + Clone> Board for Wired<'_, F> {
    /// Between 20 and 26 degrees, and back, every two minutes.
    fn measure(&self) -> i32 {
        let seconds = (self.stack.now().as_micros() / 1_000_000 % 120) as i32;
        260 - (seconds - 60).abs()
    }

    fn settings(&self) -> Option<Settings> {
        self.settings.borrow().clone()
    }

    async fn save(&self, settings: &Settings) {
        self.settings.replace(Some(settings.clone()));
    }

    async fn open_access_point(&self, own: Ipv4Prefix) {
        let config = Config::new().address(own.addr(), own.prefix_len());
        self.stack.configure(config).expect("one address fits");
    }

    async fn join(&self, settings: &Settings) {
        // As a radio would, it leaves before it joins.
        self.stack
            .configure(Config::new())
            .expect("nothing always fits");
        let config = Config::new().dhcp().host_name(&settings.name);
        self.stack
            .configure(config)
            .expect("the name has been checked");
        self.stack.ipv4_configured().await;
    }

    fn set_unix_time(&self, time: Duration) {
        self.stack.set_unix_time(time);
    }

    fn spare_flash(&self) -> impl NorFlash {
        self.flash.clone()
    }

    async fn install(&self, image: Image) -> bool {
        self.installed.set(Some(image));
        true
    }
}

// SPDX-License-Identifier: GPL-2.0
/*
 * What a phone's device tree would say: buttons and on/off LEDs on GPIO lines, for Linux's gpio-keys and leds-gpio.
 * QEMU has no backlight and no camera flash, so those two are made here, on the kernel's own classes.
 */
#include <linux/backlight.h>
#include <linux/gpio_keys.h>
#include <linux/input.h>
#include <linux/led-class-flash.h>
#include <linux/module.h>
#include <linux/platform_device.h>

static int first_gpio; /* four buttons, and then three LEDs */
module_param(first_gpio, int, 0);

/* What real drivers would have had from their chips, or sent to them. */
static int reads, writes, panel, torch, strobes;
module_param(reads, int, 0444);
module_param(writes, int, 0444);
module_param(panel, int, 0444);
module_param(torch, int, 0444);
module_param(strobes, int, 0444);

static struct gpio_keys_button buttons[] = {
	{.code = KEY_POWER}, {.code = KEY_VOLUMEUP}, {.code = KEY_VOLUMEDOWN}, {.code = KEY_PHONE},
};
static struct gpio_led leds[] = {{.name = "red:indicator"}, {.name = "green:indicator"}, {.name = "blue:indicator"}};

static int set_panel(struct backlight_device *device) { writes++; panel = backlight_get_brightness(device); return 0; }
static int get_panel(struct backlight_device *device) { reads++; return panel; }
static int set_torch(struct led_classdev *led, enum led_brightness level) { writes++; torch = level; return 0; }
static enum led_brightness get_torch(struct led_classdev *led) { reads++; return torch; }
static int set_strobe(struct led_classdev_flash *led, bool on) { writes++; strobes += on; return 0; }
static int get_strobe(struct led_classdev_flash *led, bool *on) { reads++; *on = false; return 0; }

static const struct backlight_ops panel_ops = {.update_status = set_panel, .get_brightness = get_panel};
static const struct led_flash_ops flash_ops = {.strobe_set = set_strobe, .strobe_get = get_strobe};
static struct led_classdev_flash flash = {
	.ops = &flash_ops,
	.led_cdev = {
		.name = "white:flash", .max_brightness = 255, .flags = LED_DEV_CAP_FLASH,
		.brightness_set_blocking = set_torch, .brightness_get = get_torch,
	},
};
static struct platform_device *keys_device, *leds_device, *parent;
static struct backlight_device *backlight;

static int __init start(void)
{
	struct gpio_keys_platform_data keys = {.buttons = buttons, .nbuttons = ARRAY_SIZE(buttons)};
	struct gpio_led_platform_data lights = {.leds = leds, .num_leds = ARRAY_SIZE(leds)};
	struct backlight_properties properties = {.type = BACKLIGHT_RAW, .max_brightness = 1023, .brightness = 400};
	int line = first_gpio, i;

	for (i = 0; i < ARRAY_SIZE(buttons); i++)
		buttons[i].gpio = line++;
	for (i = 0; i < ARRAY_SIZE(leds); i++)
		leds[i].gpio = line++;
	panel = properties.brightness;
	keys_device = platform_device_register_data(NULL, "gpio-keys", PLATFORM_DEVID_NONE, &keys, sizeof(keys));
	leds_device = platform_device_register_data(NULL, "leds-gpio", PLATFORM_DEVID_NONE, &lights, sizeof(lights));
	parent = platform_device_register_simple("handheld", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(keys_device) || IS_ERR(leds_device) || IS_ERR(parent))
		return -ENODEV;
	backlight = backlight_device_register("panel", &parent->dev, NULL, &panel_ops, &properties);
	return PTR_ERR_OR_ZERO(backlight) ?: led_classdev_flash_register(&parent->dev, &flash);
}

static void __exit stop(void)
{
	led_classdev_flash_unregister(&flash);
	backlight_device_unregister(backlight);
	platform_device_unregister(parent);
	platform_device_unregister(leds_device);
	platform_device_unregister(keys_device);
}

module_init(start);
module_exit(stop);
MODULE_LICENSE("GPL");

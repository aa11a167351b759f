import anyio

from lumen import Color, Scene, Stage, solid


class Camera(Scene):
    """Light the viewfinder, which arms the flash for one shot by the camera's strobe line.

    The event `camera.arm` arms it for another, as soon as it has cooled. It ends `duration` seconds after the last.
    """

    priority = 75
    needs = ("flash",)
    level: Color = Color(0.5)
    duration: float = 30.0

    async def run(self, stage: Stage) -> None:
        flash, asked = stage.light("flash"), stage.events("camera.arm")
        while True:
            flash.show(solid(self.level))
            with anyio.move_on_after(self.duration) as idle:
                await anext(asked)
            if idle.cancelled_caught:
                return
